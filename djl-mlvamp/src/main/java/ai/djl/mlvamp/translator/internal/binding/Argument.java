package ai.djl.mlvamp.translator.internal.binding;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** Every translator argument. Each is also a command-line flag, in kebab case. */
public enum Argument {
    LAYERS(
            Group.IMPORT,
            "CHAIN",
            "For weight-only files: tensor prefixes and activations in execution order, such as"
                    + " fc3,relu,fc4,sigmoid."),
    FROM(
            Group.IMPORT,
            "NAME",
            "Where the decoder starts: a tensor (ONNX) or its first submodule (PyTorch)."),
    TO(
            Group.IMPORT,
            "NAME",
            "Where the decoder ends: a tensor (ONNX) or its last submodule (PyTorch)."),
    CONDITION_INPUT(
            Group.IMPORT, "NAME", "The model input that holds a conditional generator's labels."),
    CONDITION_COLUMNS(
            Group.IMPORT,
            "FIRST-LAST",
            "The columns of the model's input that are labels, counted from 0."),
    LOG_VARIANCE(
            Group.IMPORT,
            "NAME",
            "The model output that holds the noise's log variance: its name, its index, first-half"
                    + " or second-half."),
    LATENT_SHAPE(
            Group.IMPORT,
            "SHAPE",
            "The shape of one latent, such as 8x4x4, where the file does not record it."),
    VERIFY(
            Group.IMPORT,
            "BOOLEAN",
            "Whether to check the import against the model's own runtime (default true)."),
    OUTPUT_ACTIVATION(
            Group.IMPORT,
            "NAME",
            "An activation to add after a final linear stage, such as sigmoid for a decoder of"
                    + " logits."),
    IMAGE_SHAPE(
            Group.IMPORT,
            "SHAPE",
            "The output as an image: 28x28, 3x32x32 (planar) or 32x32x3 (interleaved)."),
    RANGE(
            Group.IMPORT,
            "LOW,HIGH",
            "The output values that are black and white (default: the output activation's range)."),

    NORMALIZE(
            Group.IMPORT,
            "MEANS,STDS",
            "The mean and then the deviation of each channel that the model's pixels were"
                    + " normalised by, or true for ImageNet's."),
    PRIOR(
            Group.PROBLEM,
            "PRIOR",
            "bernoulli_gaussian:RATE:STD, or mixture:WEIGHT:MEAN:STD,WEIGHT:MEAN:STD,... (default"
                    + " N(0, I))."),
    PRIOR_CODES(Group.PROBLEM, "Z.npy", "Latent codes, one per row, to fit a Gaussian prior to."),
    PRIOR_MEAN(Group.PROBLEM, "M.npy", "The mean of a Gaussian prior."),
    PRIOR_COVARIANCE(Group.PROBLEM, "C.npy", "The covariance of a Gaussian prior."),
    LINEAR_NOISE(Group.PROBLEM, "STD,...", "Gaussian noise after each linear stage."),
    ACTIVATION_NOISE(Group.PROBLEM, "STD,...", "Gaussian noise after each activation."),
    BLUR(Group.PROBLEM, "K.npy", "A kernel that the signal was convolved with."),
    BLUR_EDGES(
            Group.PROBLEM,
            "NAME",
            "What the blur saw beyond the edges, as SciPy names it: reflect (default), mirror,"
                    + " nearest, wrap or constant."),
    DOWNSAMPLE(
            Group.PROBLEM, "FACTOR", "The side of the blocks that were averaged, after any blur."),
    FOURIER(
            Group.PROBLEM,
            "K.npy",
            "The frequencies kept of fft2(x, norm='ortho'), with zero first and not in the centre."
                    + " The input is then complex, in the image's shape."),
    MATRIX(
            Group.PROBLEM,
            "A.npy",
            "A matrix of measurements x outputs, applied after any blur and downsampling."),
    MEASURE_WITH(
            Group.PROBLEM,
            "FILE",
            "A network from the signal, after any operator, to the noiseless measured values."),
    LIKELIHOOD(
            Group.PROBLEM,
            "NAME",
            "bernoulli, gaussian, poisson, probit or magnitude (default: cross-entropy for pictures"
                    + " and binary data behind a sigmoid or tanh output, else gaussian)."),
    EXPOSURE(Group.PROBLEM, "N", "The mean Poisson count of a noiseless value of 1 (default 1)."),
    NOISE_STD(
            Group.PROBLEM,
            "STD",
            "The standard deviation of the sensor's noise, or one for each measured value,"
                    + " separated by commas (default: learned)."),

    SOLVER(Group.SOLVER, "NAME", "mlvamp (default), adam or sgld."),
    ITERATIONS(
            Group.SOLVER, "N", "The most ML-VAMP iterations, or the number of Adam or SGLD steps."),
    REFINE_STEPS(
            Group.SOLVER, "N", "The most refinement steps; 0 gives the paper's plain ML-VAMP."),
    DAMPING(Group.SOLVER, "STEP", "A fixed ML-VAMP step, where 1 is undamped (default: adaptive)."),
    TOLERANCE(
            Group.SOLVER,
            "SHARE",
            "The change, in posterior standard deviations, at which a row stops."),
    LEARNING_RATE(Group.SOLVER, "RATE", "A fixed step size for Adam or SGLD."),
    RESTARTS(Group.SOLVER, "N", "How many more times Adam starts afresh."),
    STARTS(
            Group.SOLVER,
            "N",
            "The most starts for each row, whose modes are mixed (default: chosen for the model)."),
    SAMPLES(Group.SOLVER, "N", "The number of posterior samples for each row."),
    HIDDEN_STAGES(
            Group.SOLVER,
            "BOOLEAN",
            "Whether results hold each hidden stage's mean and standard deviation (default"
                    + " false)."),
    FIND_DAMAGE(
            Group.SOLVER,
            "BOOLEAN",
            "Whether to find and repair wrong values that no mask marks (default false)."),
    CANDIDATES(
            Group.SOLVER,
            "C.npy",
            "Labels, one in each row, of which an unknown one is right (default: every class, if"
                    + " the label is a class index)."),
    BATCH_SIZE(Group.SOLVER, "ROWS", "The most rows that share a matrix product (default 64)."),
    THREADS(Group.SOLVER, "N", "The threads that batches are split across."),
    SEED(Group.SOLVER, "N", "The seed of random starts and samples (default 0)."),
    SKIP_BAD_ROWS(
            Group.SOLVER,
            "BOOLEAN",
            "Whether a bad row gets a status, instead of failing the run (default false)."),

    WINDOWS(
            Group.INPUT,
            "BOOLEAN",
            "Whether to slide the model over larger data (default: if it was trained on windows)."),
    INVERT_MASK(
            Group.INPUT,
            "BOOLEAN",
            "Whether white or true marks what is hidden (default: for a picture, whatever was"
                    + " painted on its background; for an array, false)."),
    NOISE_MAP(
            Group.INPUT,
            "S.npy",
            "The standard deviation of each measured value's noise; one row for all inputs, or one"
                    + " for each."),
    HIDE_NAN(Group.INPUT, "BOOLEAN", "Whether NaN in an array means hidden (default false)."),

    RESIZE(Group.IMAGE, "BOOLEAN", "Whether to scale images to the model's size (default false)."),
    LIKE_INPUT(
            Group.IMAGE,
            "BOOLEAN",
            "Whether a result has the input's size, channels, depth and alpha (default true)."),
    LEVELS(
            Group.IMAGE,
            "BLACK,WHITE",
            "The picture's levels, from 0 to 1, that a whole-picture model takes as black and"
                    + " white: 0,1 as they are, or 1,0 for a negative (default: found)."),
    KEEP_OBSERVED(
            Group.INPUT,
            "BOOLEAN",
            "Whether observed values are copied to the result, and not denoised (default: unless"
                    + " their noise is stated).");

    /** What an argument is about. */
    public enum Group {
        IMPORT,
        PROBLEM,
        SOLVER,
        INPUT,
        IMAGE
    }

    private final Group group;
    private final String label;
    private final String description;

    Argument(Group group, String label, String description) {
        this.group = group;
        this.label = label;
        this.description = description;
    }

    /** Returns the argument with a camelCase key, if there is one. */
    public static Optional<Argument> withKey(String key) {
        return Arrays.stream(values()).filter(argument -> argument.key().equals(key)).findFirst();
    }

    /** Returns the translator argument's name, such as {@code noiseStd}. */
    public String key() {
        String[] words = name().split("_", -1);
        StringBuilder key = new StringBuilder(words[0].toLowerCase(Locale.ROOT));
        for (int i = 1; i < words.length; i++) {
            key.append(words[i].charAt(0)).append(words[i].substring(1).toLowerCase(Locale.ROOT));
        }
        return key.toString();
    }

    /** Returns the command-line flag, such as {@code --noise-std}. */
    public String flag() {
        return "--" + name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    /** Returns what the argument is about. */
    public Group group() {
        return group;
    }

    /** Returns the placeholder for the value in help texts. */
    public String label() {
        return label;
    }

    /** Returns whether the value is true or false. */
    public boolean isBoolean() {
        return label.equals("BOOLEAN");
    }

    /** Returns a sentence of help. */
    public String description() {
        return description;
    }
}
