package ai.djl.mlvamp.zoo;

import ai.djl.Application;
import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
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
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;

/** Loads one model straight from the jar, so that no stale copy can sit in DJL's cache. */
final class ResourceLoader implements ModelLoader {

    private final String artifactId;

    ResourceLoader(String artifactId) {
        this.artifactId = artifactId;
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
        Repository jar =
                Repository.newInstance(
                        artifactId, "jar:///ai/djl/mlvamp/zoo/" + artifactId + ".onnx");
        return MRL.model(jar, getApplication(), getGroupId(), artifactId, null, null);
    }

    @Override
    public <I, O> ZooModel<I, O> loadModel(Criteria<I, O> criteria)
            throws IOException, ModelNotFoundException, MalformedModelException {
        Class<I> input = criteria.getInputClass();
        Class<O> output = criteria.getOutputClass();
        TranslatorFactory factory = criteria.getTranslatorFactory();
        if (factory == null) {
            // Bare NDLists run forwards, as they do for any DJL model.
            factory =
                    input == NDList.class
                            ? new DefaultTranslatorFactory()
                            : new MlVampTranslatorFactory();
        }
        if (!factory.isSupported(input, output)
                || (criteria.getFilters() != null && !criteria.getFilters().isEmpty())) {
            throw new ModelNotFoundException(
                    artifactId
                            + " takes no filters, and only the types of MlVampTranslatorFactory");
        }
        Map<String, Object> arguments =
                Objects.requireNonNullElse(criteria.getArguments(), Map.of());
        // The build has already checked these files against ONNX Runtime.
        Map<String, Object> options = new HashMap<>(Map.of("verify", false));
        options.putAll(arguments);
        Model model =
                Model.newInstance(
                        artifactId, criteria.getDevice(), MlVampEngineProvider.ENGINE_NAME);
        try (InputStream in = MlVampZoo.open(artifactId)) {
            model.load(in, options);
            return new ZooModel<>(model, factory.newInstance(input, output, model, arguments));
        } catch (TranslateException | RuntimeException e) {
            model.close();
            throw e instanceof RuntimeException unchecked
                    ? unchecked
                    : new IllegalArgumentException(e.getMessage(), e);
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
}
