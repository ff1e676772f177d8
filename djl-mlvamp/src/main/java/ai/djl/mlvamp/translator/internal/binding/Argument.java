package ai.djl.mlvamp.translator.internal.binding;

import java.util.Arrays;
import java.util.EnumSet;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Every translator argument. Each is also a command-line flag, in kebab case. Ranges of them are
 * taken by their order: the model's come first, then the problem's, the solver's, any input's, and
 * a picture's.
 */
public enum Argument {
    LAYERS(
            "CHAIN",
            "For weight-only files: tensor prefixes and activations in execution order, such as"
                    + " fc3,relu,fc4,sigmoid."),
    FROM("NAME", "Where the decoder starts: a tensor (ONNX) or its first submodule (PyTorch)."),
    TO("NAME", "Where the decoder ends: a tensor (ONNX) or its last submodule (PyTorch)."),
    CONDITION_INPUT("NAME", "The model input that holds a conditional generator's labels."),
    CONDITION_COLUMNS(
            "FIRST-LAST", "The columns of the model's input that are labels, counted from 0."),
    LOG_VARIANCE(
            "NAME",
            "The model output that holds the noise's log variance: its name, its index, first-half"
                    + " or second-half."),
    LATENT_SHAPE(
            "SHAPE", "The shape of one latent, such as 8x4x4, where the file does not record it."),
    VERIFY(
            "BOOLEAN",
            "Whether to check the import against the model's own runtime (default true)."),
    OUTPUT_ACTIVATION(
            "NAME",
            "An activation to add after a final linear stage, such as sigmoid for a decoder of"
                    + " logits."),
    IMAGE_SHAPE(
            "SHAPE", "The output as an image: 28x28, 3x32x32 (planar) or 32x32x3 (interleaved)."),
    RANGE(
            "LOW,HIGH",
            "The output values that are black and white (default: the output activation's range)."),

    NORMALIZE(
            "MEANS,STDS",
            "The mean and then the deviation of each channel that the model's pixels were"
                    + " normalised by, or true for ImageNet's."),
    PRIOR(
            "PRIOR",
            "bernoulli_gaussian:RATE:STD, or mixture:WEIGHT:MEAN:STD,WEIGHT:MEAN:STD,... (default"
                    + " N(0, I))."),
    PRIOR_CODES("Z.npy", "Latent codes, one per row, to fit a Gaussian prior to."),
    PRIOR_MEAN("M.npy", "The mean of a Gaussian prior."),
    PRIOR_COVARIANCE("C.npy", "The covariance of a Gaussian prior."),
    LINEAR_NOISE("STD,...", "Gaussian noise after each linear stage."),
    ACTIVATION_NOISE("STD,...", "Gaussian noise after each activation."),
    BLUR("K.npy", "A kernel that the signal was convolved with."),
    BLUR_EDGES(
            "NAME",
            "What the blur saw beyond the edges, as SciPy names it: reflect (default), mirror,"
                    + " nearest, wrap or constant."),
    DOWNSAMPLE("FACTOR", "The side of the blocks that were averaged, after any blur."),
    FOURIER(
            "K.npy",
            "The frequencies kept of fft2(x, norm='ortho'), with zero first and not in the centre."
                    + " The input is then complex, in the image's shape."),
    MATRIX("A.npy", "A matrix of measurements x outputs, applied after any blur and downsampling."),
    MEASURE_WITH(
            "FILE",
            "A network from the signal, after any operator, to the noiseless measured values."),
    LIKELIHOOD(
            "NAME",
            "bernoulli, gaussian, poisson, probit or magnitude (default: cross-entropy for pictures"
                    + " and binary data behind a sigmoid or tanh output, else gaussian)."),
    EXPOSURE("N", "The mean Poisson count of a noiseless value of 1 (default 1)."),
    NOISE_STD(
            "STD",
            "The standard deviation of the sensor's noise, or one for each measured value,"
                    + " separated by commas (default: learned)."),

    SOLVER("NAME", "mlvamp (default), adam or sgld."),
    ITERATIONS("N", "The most ML-VAMP iterations, or the number of Adam or SGLD steps."),
    REFINE_STEPS("N", "The most refinement steps; 0 gives the paper's plain ML-VAMP."),
    DAMPING("STEP", "A fixed ML-VAMP step, where 1 is undamped (default: adaptive)."),
    TOLERANCE("SHARE", "The change, in posterior standard deviations, at which a row stops."),
    LEARNING_RATE("RATE", "A fixed step size for Adam or SGLD."),
    RESTARTS("N", "How many more times Adam starts afresh."),
    STARTS(
            "N",
            "The most starts for each row, whose modes are mixed (default: chosen for the model)."),
    SAMPLES("N", "The number of posterior samples for each row."),
    HIDDEN_STAGES(
            "BOOLEAN",
            "Whether results hold each hidden stage's mean and standard deviation (default"
                    + " false)."),
    FIND_DAMAGE(
            "BOOLEAN",
            "Whether to find and repair wrong values that no mask marks (default false)."),
    CANDIDATES(
            "C.npy",
            "Labels, one in each row, of which an unknown one is right (default: every class, if"
                    + " the label is a class index)."),
    BATCH_SIZE("ROWS", "The most rows that share a matrix product (default 128)."),
    THREADS("N", "The threads that share the work (default: one for each core)."),
    SEED("N", "The seed of all that is random (default 0)."),
    SKIP_BAD_ROWS(
            "BOOLEAN",
            "Whether a bad row gets a status, instead of failing the run (default false)."),

    KEEP_OBSERVED(
            "BOOLEAN",
            "Whether observed values are copied to the result, and not denoised (default: unless"
                    + " their noise is stated)."),
    WINDOWS(
            "BOOLEAN",
            "Whether to slide the model over larger data (default: if it was trained on windows)."),
    INVERT_MASK(
            "BOOLEAN",
            "Whether white or true marks what is hidden (default: for a picture, whatever was"
                    + " painted on its background; for an array, false)."),
    NOISE_MAP(
            "S.npy",
            "The standard deviation of each measured value's noise; one row for all inputs, or one"
                    + " for each."),
    HIDE_NAN("BOOLEAN", "Whether NaN in an array means hidden (default false)."),

    RESIZE("BOOLEAN", "Whether to scale images to the model's size (default false)."),
    LIKE_INPUT(
            "BOOLEAN",
            "Whether a result has the input's size, channels, depth and alpha (default true)."),
    LEVELS(
            "BLACK,WHITE",
            "The picture's levels, from 0 to 1, that a whole-picture model takes as black and"
                    + " white: 0,1 as they are, or 1,0 for a negative (default: found).");

    /** The placeholder for the value in help texts. */
    public final String label;

    private final String key;

    /** A sentence of help. */
    public final String description;

    Argument(String label, String description) {
        this.label = label;
        String lower = name().toLowerCase(Locale.ROOT);
        Matcher words = Pattern.compile("_(.)").matcher(lower);
        key = words.replaceAll(next -> next.group(1).toUpperCase(Locale.ROOT));
        this.description = description;
    }

    /** Returns the argument with a camelCase key, if there is one. */
    public static Optional<Argument> withKey(String key) {
        return Arrays.stream(values()).filter(argument -> argument.key().equals(key)).findFirst();
    }

    /** Returns the translator argument's name, such as {@code noiseStd}. */
    public String key() {
        return key;
    }

    /** Returns the arguments that describe a model. */
    public static Set<Argument> ofModel() {
        return EnumSet.range(LAYERS, NORMALIZE);
    }

    /** Returns the arguments that describe a prior, a measurement and its noise. */
    public static Set<Argument> ofProblem() {
        return EnumSet.range(PRIOR, NOISE_STD);
    }

    /** Returns whether the value is true or false. */
    public boolean isBoolean() {
        return label.equals("BOOLEAN");
    }
}
