package ai.djl.mlvamp.zoo;

import ai.djl.Application;
import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.engine.EngineException;
import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.mlvamp.translator.internal.binding.Deployments;
import ai.djl.ndarray.NDList;
import ai.djl.repository.MRL;
import ai.djl.repository.Repository;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ModelLoader;
import ai.djl.repository.zoo.ModelNotFoundException;
import ai.djl.repository.zoo.ZooModel;
import ai.djl.translate.DefaultTranslatorFactory;
import ai.djl.translate.TranslateException;
import ai.djl.translate.TranslatorFactory;
import ai.djl.util.ClassLoaderUtils;
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Loads one model straight from the jar, so that no stale copy can sit in DJL's cache. */
final class ResourceLoader implements ModelLoader {

    private final String artifactId;
    private final boolean chosen;

    /** A chosen loader serves any criteria; the others only those that ask for their model. */
    ResourceLoader(String artifactId, boolean chosen) {
        this.artifactId = artifactId;
        this.chosen = chosen;
    }

    @Override
    public String getGroupId() {
        return MlVampZoo.GROUP_ID;
    }

    @Override
    public String getArtifactId() {
        return artifactId;
    }

    @Override
    public Application getApplication() {
        return Application.CV.IMAGE_GENERATION;
    }

    @Override
    public MRL getMrl() {
        // DJL looks for the resource only through the context class loader.
        Thread thread = Thread.currentThread();
        ClassLoader callers = thread.getContextClassLoader();
        thread.setContextClassLoader(ResourceLoader.class.getClassLoader());
        try {
            Repository jar =
                    Repository.newInstance(
                            artifactId, "jar:///ai/djl/mlvamp/zoo/" + artifactId + ".onnx");
            return MRL.model(jar, getApplication(), getGroupId(), artifactId, null, null);
        } finally {
            thread.setContextClassLoader(callers);
        }
    }

    @Override
    public <I, O> ZooModel<I, O> loadModel(Criteria<I, O> criteria)
            throws IOException, ModelNotFoundException, MalformedModelException {
        if (!chosen && !isAskedFor(criteria)) {
            throw new ModelNotFoundException(
                    "The zoo "
                            + MlVampZoo.GROUP_ID
                            + " serves only criteria that name one of "
                            + MlVampZoo.ARTIFACT_IDS
                            + "; use optArtifactId");
        }
        Class<I> input = criteria.getInputClass();
        Class<O> output = criteria.getOutputClass();
        Deployments.checkSameCopy(input, Measurement.class, MaskedImage.class);
        Map<String, Object> arguments =
                Objects.requireNonNullElse(criteria.getArguments(), Map.of());
        TranslatorFactory factory = factory(criteria, arguments.get("translatorFactory"));
        if (!factory.isSupported(input, output)
                || (criteria.getFilters() != null && !criteria.getFilters().isEmpty())) {
            throw new ModelNotFoundException(
                    artifactId
                            + " takes no filters, and only the types of "
                            + factory.getClass().getSimpleName());
        }
        Map<String, String> options =
                new HashMap<>(Objects.requireNonNullElse(criteria.getOptions(), Map.of()));
        if (!arguments.containsKey("verify")) {
            // The build has already checked these files against ONNX Runtime.
            options.putIfAbsent("verify", "false");
        }
        Model model = newModel(criteria.getDevice());
        try (InputStream in = MlVampZoo.open(artifactId)) {
            arguments.forEach((key, value) -> model.setProperty(key, String.valueOf(value)));
            model.load(in, options);
            Map<String, Object> all = new HashMap<>(arguments);
            if (factory instanceof MlVampTranslatorFactory && criteria.getProgress() != null) {
                all.putIfAbsent(MlVampTranslatorFactory.PROGRESS, criteria.getProgress());
            }
            return new ZooModel<>(model, factory.newInstance(input, output, model, all));
        } catch (IOException | MalformedModelException | RuntimeException e) {
            model.close();
            throw e;
        } catch (TranslateException e) {
            model.close();
            throw new IllegalArgumentException(e.getMessage(), e);
        } finally {
            if (criteria.getProgress() != null) {
                criteria.getProgress().end();
            }
        }
    }

    @Override
    public <I, O> boolean isDownloaded(Criteria<I, O> criteria) {
        return true;
    }

    @Override
    public <I, O> void downloadModel(Criteria<I, O> criteria, Progress progress) {
        // The model is in the jar.
    }

    private boolean isAskedFor(Criteria<?, ?> criteria) {
        String name = criteria.getModelName();
        if (criteria.getArtifactId() != null) {
            return criteria.getArtifactId().equals(artifactId)
                    && (name == null
                            || name.equals(artifactId)
                            || !MlVampZoo.ARTIFACT_IDS.contains(name));
        }
        boolean ourZoo =
                MlVampZoo.GROUP_ID.equals(criteria.getGroupId())
                        || (criteria.getModelZoo() != null
                                && MlVampZoo.GROUP_ID.equals(criteria.getModelZoo().getGroupId()));
        if (name == null) {
            return ourZoo;
        }
        // Where the application has models of its own, a bare name means one of those.
        return name.equals(artifactId)
                && (ourZoo || System.getProperty("ai.djl.repository.zoo.location") == null);
    }

    private static TranslatorFactory factory(Criteria<?, ?> criteria, @Nullable Object className) {
        if (criteria.getTranslatorFactory() != null) {
            return criteria.getTranslatorFactory();
        }
        if (className == null) {
            // Bare NDLists run forwards, as they do for any DJL model.
            return criteria.getInputClass() == NDList.class
                    ? new DefaultTranslatorFactory()
                    : new MlVampTranslatorFactory();
        }
        ClassLoader[] loaders = {
            ClassLoaderUtils.getContextClassLoader(), ResourceLoader.class.getClassLoader()
        };
        for (ClassLoader loader : loaders) {
            TranslatorFactory found =
                    ClassLoaderUtils.initClass(
                            loader, TranslatorFactory.class, className.toString());
            if (found != null) {
                return found;
            }
        }
        throw new IllegalArgumentException(
                "The translatorFactory "
                        + className
                        + " cannot be loaded; name a TranslatorFactory on the class path with a"
                        + " public constructor of no arguments");
    }

    private Model newModel(@Nullable Device device) {
        if (!Engine.hasEngine(MlVampEngineProvider.ENGINE_NAME)) {
            throw new EngineException(
                    "The MLVamp engine is not registered; in a shaded jar, merge the"
                            + " META-INF/services files (Maven's ServicesResourceTransformer, or"
                            + " mergeServiceFiles() in Gradle)");
        }
        return Model.newInstance(artifactId, device, MlVampEngineProvider.ENGINE_NAME);
    }
}
