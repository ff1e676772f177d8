package ai.djl.mlvamp.translator;

import static ai.djl.mlvamp.translator.internal.binding.Argument.BLUR;
import static ai.djl.mlvamp.translator.internal.binding.Argument.LIKELIHOOD;
import static ai.djl.mlvamp.translator.internal.binding.Argument.MATRIX;
import static ai.djl.mlvamp.translator.internal.binding.Argument.MEASURE_WITH;
import static ai.djl.mlvamp.translator.internal.binding.Argument.NOISE_STD;
import static ai.djl.mlvamp.translator.internal.binding.Argument.PRIOR;
import static ai.djl.mlvamp.translator.internal.binding.Argument.PRIOR_COVARIANCE;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ForwardModel;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.InvertingTranslator.Decoder;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.translate.TranslateException;
import ai.djl.translate.Translator;
import ai.djl.translate.TranslatorFactory;
import ai.djl.util.Pair;
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Makes translators that run a model backwards.
 *
 * <table>
 *   <caption>Supported types</caption>
 *   <tr><th>Input<th>Output
 *   <tr><td>{@link Measurement}<td>{@link Posterior}
 *   <tr><td>{@link MaskedImage}<td>{@link Image} or {@link Inpainting}
 *   <tr><td>{@link Image} whose transparent pixels are hidden<td>{@link Image}
 *   <tr><td>{@link NDList} of values, mask, condition<td>{@link NDList} of named results
 *   <tr><td>{@link NDArray} whose NaNs are hidden<td>{@link NDArray} of the restored values
 *   <tr><td>{@code byte[]} of an image, .npy or .npz<td>{@code byte[]} of a PNG or .npz
 *   <tr><td>{@link Input}<td>{@link Output}
 * </table>
 *
 * <p>Set it up with {@link #builder()}, or with {@code Criteria}'s arguments. An unknown argument,
 * or one that contradicts the builder, is an {@link IllegalArgumentException} when the model loads;
 * solver arguments override the builder's options. Each translator prepares its problem once, for
 * all its predictors, and the garbage collector frees it with the translator. The translators of
 * one model share its factorisations.
 *
 * <pre>{@code
 * Criteria<MaskedImage, Image> criteria = Criteria.builder()
 *         .setTypes(MaskedImage.class, Image.class)
 *         .optModelPath(Path.of("decoder.onnx"))
 *         .optEngine("MLVamp")
 *         .optTranslatorFactory(MlVampTranslatorFactory.builder().optOperator(blur).build())
 *         .build();
 * }</pre>
 */
public final class MlVampTranslatorFactory implements TranslatorFactory, Serializable {

    /** The argument that holds a {@link Progress}, for a factory whose builder set none. */
    public static final String PROGRESS = "progress";

    private static final long serialVersionUID = 1L;

    /** Sets one part of a problem. It can be serialised if that part can. */
    private interface Addition extends Consumer<InverseProblem.Builder>, Serializable {}

    private final List<Addition> additions;

    /** The arguments that would set those parts again. */
    private final Set<Argument> rivals;

    private final SolverOptions options;
    private final transient @Nullable Progress progress;

    /** Creates a factory with the defaults, which arguments may change. */
    public MlVampTranslatorFactory() {
        this(builder());
    }

    private MlVampTranslatorFactory(Builder builder) {
        additions = List.copyOf(builder.additions);
        rivals = EnumSet.copyOf(builder.rivals);
        options = builder.options;
        progress = builder.progress;
    }

    /** Returns a builder that starts from the defaults. */
    public static Builder builder() {
        return new Builder();
    }

    @Override
    public Set<Pair<Type, Type>> getSupportedTypes() {
        return Set.of(
                new Pair<>(Measurement.class, Posterior.class),
                new Pair<>(MaskedImage.class, Image.class),
                new Pair<>(MaskedImage.class, Inpainting.class),
                new Pair<>(Image.class, Image.class),
                new Pair<>(NDList.class, NDList.class),
                new Pair<>(NDArray.class, NDArray.class),
                new Pair<>(byte[].class, byte[].class),
                new Pair<>(Input.class, Output.class));
    }

    /**
     * {@inheritDoc}
     *
     * <p>Problems are thrown unchecked, since {@code Criteria} reports a {@link TranslateException}
     * from here as "model not found".
     */
    @Override
    @SuppressWarnings("unchecked") // isSupported has matched the types
    public <I, O> Translator<I, O> newInstance(
            Class<I> input, Class<O> output, Model model, Map<String, ?> given) {
        if (!isSupported(input, output)) {
            throw Faults.of("There is no translator from %s to %s", input, output);
        }
        Map<String, Object> texts = new HashMap<>(given);
        Progress reporter = given.get(PROGRESS) instanceof Progress own ? own : null;
        texts.remove(PROGRESS, reporter);
        reporter = progress == null ? reporter : progress;
        if (input == NDArray.class) {
            // An array comes with no mask.
            texts.putIfAbsent(Argument.HIDE_NAN.key(), true);
        }
        Arguments arguments = LoadedModel.arguments(model, texts);
        SolverOptions solver = arguments.solverOptions(options);
        if (input == Input.class) {
            solver = solver.toBuilder().optSkipBadRows(true).build();
        }
        Setup setup = prepare(model, arguments, solver);
        NDManager manager = model.getNDManager();
        Decoder<I, O> decoder = (Decoder<I, O>) decoder(input, output, setup, manager);
        return new InvertingTranslator<>(
                manager, setup.generator, reporter, decoder, new WarningLog());
    }

    /**
     * Returns whether a translator would slide a model over its data, or fit its size to them, so
     * that each {@link Measurement} needs its shape.
     *
     * @param model a model of any engine
     * @param given the translator's arguments
     * @return whether it takes data of any size
     * @throws MalformedModelException if the model's file cannot be imported
     */
    public static boolean slides(Model model, Map<String, ?> given)
            throws IOException, MalformedModelException {
        Arguments arguments = LoadedModel.arguments(model, given);
        Generator generator = LoadedModel.generator(model, arguments);
        return Setup.slides(generator, arguments) || generator.hasFreeSize();
    }

    private static Decoder<?, ?> decoder(
            Class<?> input, Class<?> output, Setup setup, NDManager manager) {
        Requests requests = new Requests(setup);
        if (input == Measurement.class) {
            if (setup.arguments.isSet(Argument.INVERT_MASK)) {
                throw Faults.of("A Measurement always says what is observed; leave invertMask out");
            }
            return (Decoder<Measurement, Posterior>) requests::ofMeasurement;
        } else if (input == NDList.class) {
            return (Decoder<NDList, NDList>) requests::ofList;
        } else if (input == NDArray.class) {
            return (Decoder<NDArray, NDArray>) requests::ofArray;
        } else if (input == byte[].class) {
            return (Decoder<byte[], byte[]>) requests::ofBytes;
        } else if (input == Input.class) {
            return new ServingDecoder(requests, manager);
        }
        // A model that draws no pictures is refused as it loads.
        ImageCodec.check(setup);
        if (input == Image.class) {
            return (Decoder<Image, Image>) requests::ofImage;
        }
        return output == Image.class
                ? (Decoder<MaskedImage, Image>) requests::ofPicture
                : (Decoder<MaskedImage, Inpainting>) requests::ofInpainting;
    }

    private Setup prepare(Model model, Arguments arguments, SolverOptions solver) {
        arguments.refuse("is set already by the factory's builder", rivals);
        try {
            Generator generator = LoadedModel.generator(model, arguments);
            if (!additions.isEmpty() && Setup.slides(generator, arguments)) {
                throw new IllegalArgumentException(
                        "Windows take their measurement from the arguments; leave it out of the"
                                + " factory's builder, or use WindowedProblem");
            }
            Consumer<InverseProblem.Builder> all =
                    problem -> additions.forEach(addition -> addition.accept(problem));
            return new Setup(generator, arguments, solver, all);
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        } catch (MalformedModelException e) {
            throw new IllegalArgumentException(e.getMessage(), e);
        }
    }

    /** Assembles a {@link MlVampTranslatorFactory}. */
    public static final class Builder {

        private final List<Addition> additions = new ArrayList<>();
        private final Set<Argument> rivals = EnumSet.noneOf(Argument.class);
        private SolverOptions options = SolverOptions.defaults();
        private @Nullable Progress progress;

        private Builder() {}

        /** Sets the operator; by default the signal is seen directly. */
        public Builder optOperator(Operator operator) {
            return add(own -> own.optOperator(operator), EnumSet.range(BLUR, MATRIX));
        }

        /** Sets a measurement of your own, which follows the operator if there is one. */
        public Builder optForwardModel(ForwardModel model) {
            return add(own -> own.optForwardModel(model), Set.of(MEASURE_WITH));
        }

        /**
         * Sets a network as that measurement. A factory that has one cannot be serialised.
         *
         * @param network a network whose latent is the signal, or the operator's result
         * @return this builder
         */
        public Builder optMeasuringNetwork(Generator network) {
            return add(own -> own.optMeasuringNetwork(network), Set.of(MEASURE_WITH));
        }

        /** Sets the likelihood; see {@link InverseProblem.Builder#optLikelihood}. */
        public Builder optLikelihood(Likelihood likelihood) {
            return add(own -> own.optLikelihood(likelihood), EnumSet.range(LIKELIHOOD, NOISE_STD));
        }

        /** Sets the latent's prior; the default is the model's own, usually N(0, I). */
        public Builder optPrior(Prior prior) {
            return add(own -> own.optPrior(prior), EnumSet.range(PRIOR, PRIOR_COVARIANCE));
        }

        /** Sets how to solve. */
        public Builder optSolverOptions(SolverOptions options) {
            this.options = options;
            return this;
        }

        /** Sets what each prediction reports its rows to. It is not serialised. */
        public Builder optProgress(Progress progress) {
            this.progress = progress;
            return this;
        }

        /** Builds the factory. */
        public MlVampTranslatorFactory build() {
            return new MlVampTranslatorFactory(this);
        }

        private Builder add(Addition addition, Set<Argument> itsRivals) {
            additions.add(addition);
            rivals.addAll(itsRivals);
            return this;
        }
    }
}
