package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.WindowedProblem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Turns a generator and the problem's arguments into a description of the problem. */
public final class ProblemSetup {

    private static final String PRIOR_FORMS =
            "bernoulli_gaussian:RATE:STD or mixture:WEIGHT:MEAN:STD,WEIGHT:MEAN:STD,...";

    private static final Set<Argument> FOR_WINDOWS =
            EnumSet.of(Argument.BLUR, Argument.BLUR_EDGES, Argument.DOWNSAMPLE, Argument.NOISE_STD);

    private static final Set<Argument> NOT_FOR_WINDOWS =
            EnumSet.of(Argument.RESIZE, Argument.LEVELS, Argument.NOISE_MAP, Argument.CANDIDATES);

    private ProblemSetup() {}

    /** Returns a builder with everything that the arguments say. */
    public static InverseProblem.Builder builder(Generator generator, Arguments arguments)
            throws IOException {
        InverseProblem.Builder builder =
                InverseProblem.builder(withRandomness(generator, arguments));
        operator(generator, arguments).ifPresent(builder::optOperator);
        Optional<Path> network = arguments.file(Argument.MEASURE_WITH);
        if (network.isPresent()) {
            builder.optMeasuringNetwork(ModelSetup.measuringNetwork(network.get()));
        }
        LikelihoodSetup.of(arguments).ifPresent(builder::optLikelihood);
        return builder;
    }

    /** Returns the problem by windows, and refuses an argument that does not apply to one. */
    static WindowedProblem windows(Generator generator, Arguments arguments, SolverOptions options)
            throws IOException {
        for (Argument argument : Argument.values()) {
            boolean misplaced =
                    argument.group() == Argument.Group.PROBLEM && !FOR_WINDOWS.contains(argument);
            if (arguments.has(argument) && (misplaced || NOT_FOR_WINDOWS.contains(argument))) {
                throw new IllegalArgumentException(
                        "`" + argument.key() + "` does not apply to windows; leave it out");
            }
        }
        WindowedProblem.Builder builder = WindowedProblem.builder(generator);
        builder.optDenoise(!options.keepObserved().orElse(!arguments.has(Argument.NOISE_STD)));
        ValueRange.find(generator).ifPresent(range -> builder.optRange(range.low(), range.high()));
        arguments.number(Argument.NOISE_STD).ifPresent(builder::optNoiseStd);
        arguments.integer(Argument.DOWNSAMPLE).ifPresent(builder::optDownsample);
        Edges edges = edges(arguments);
        Optional<Path> kernel = arguments.file(Argument.BLUR);
        if (kernel.isPresent()) {
            builder.optBlur(NpyArray.readMatrix(kernel.get()), edges);
        }
        return builder.build();
    }

    /** Returns the generator itself where the arguments change nothing. */
    private static Generator withRandomness(Generator given, Arguments arguments)
            throws IOException {
        Prior prior = prior(given, arguments);
        Generator generator =
                prior.equals(given.prior()) ? given : given.toBuilder().optPrior(prior).build();
        if (!arguments.has(Argument.LINEAR_NOISE) && !arguments.has(Argument.ACTIVATION_NOISE)) {
            return generator;
        }
        if (generator.graph().isPresent()) {
            throw new IllegalArgumentException(
                    "Only a chain of dense layers can have noisy stages; leave linearNoise and"
                            + " activationNoise out");
        }
        List<Layer> layers = new ArrayList<>(generator.layers());
        Optional<double[]> linear = perLayer(arguments, Argument.LINEAR_NOISE, layers.size());
        Optional<double[]> activation =
                perLayer(arguments, Argument.ACTIVATION_NOISE, layers.size());
        for (int l = 0; l < layers.size(); l++) {
            Layer layer = layers.get(l);
            LinearStage stage =
                    linear.isEmpty()
                            ? layer.linear()
                            : layer.linear().withNoiseStd(linear.get()[l]);
            double noise = activation.isEmpty() ? layer.activationNoiseStd() : activation.get()[l];
            layers.set(l, new Layer(stage, layer.activation(), noise));
        }
        return generator.toBuilder().setLayers(layers).build();
    }

    private static Optional<double[]> perLayer(Arguments arguments, Argument argument, int layers) {
        Optional<double[]> values = arguments.numbers(argument);
        values.ifPresent(
                list ->
                        Checks.length(
                                argument.key() + " list (one per layer)", list.length, layers));
        return values;
    }

    private static Prior prior(Generator generator, Arguments arguments) throws IOException {
        Optional<Path> codes = arguments.file(Argument.PRIOR_CODES);
        Optional<Path> meanFile = arguments.file(Argument.PRIOR_MEAN);
        Optional<Path> covarianceFile = arguments.file(Argument.PRIOR_COVARIANCE);
        boolean gaussian = meanFile.isPresent() || covarianceFile.isPresent();
        if (Stream.of(codes.isPresent(), gaussian, arguments.has(Argument.PRIOR))
                        .filter(given -> given)
                        .count()
                > 1) {
            throw new IllegalArgumentException(
                    "Give only one of prior, priorCodes, and priorMean with priorCovariance");
        }
        int size = generator.latentSize();
        if (codes.isPresent()) {
            return fromMatrix(
                    codes.get(),
                    rows -> {
                        Checks.length("latent code", rows[0].length, size);
                        return Prior.fit(rows);
                    });
        }
        if (!gaussian) {
            return arguments
                    .parsed(Argument.PRIOR, PRIOR_FORMS, ProblemSetup::parsePrior)
                    .orElse(generator.prior());
        }
        double[] mean = meanFile.isPresent() ? readVector(meanFile.get(), size) : new double[size];
        if (covarianceFile.isPresent()) {
            return fromMatrix(covarianceFile.get(), rows -> gaussian(mean, rows));
        }
        double[][] identity = new double[size][size];
        IntStream.range(0, size).forEach(i -> identity[i][i] = 1);
        return Prior.gaussian(mean, identity);
    }

    private static Prior gaussian(double[] mean, float[][] covariance) {
        return Prior.gaussian(
                mean, Arrays.stream(covariance).map(Vectors::toDoubles).toArray(double[][]::new));
    }

    private static double[] readVector(Path file, int size) throws IOException {
        try (NpyArray array = NpyArray.open(file)) {
            float[] values = array.all();
            if (values.length != size) {
                throw array.problem(
                        "Expected " + size + " values, but the shape is " + array.shapeText());
            }
            return Vectors.toDoubles(values);
        }
    }

    private static Prior parsePrior(String text) {
        String[] parts = text.split(":", 2);
        double[] numbers = Arguments.split(parts[parts.length - 1], "[:,]");
        if (parts[0].equals("bernoulli_gaussian") && numbers.length == 2) {
            return Prior.bernoulliGaussian(numbers[0], numbers[1]);
        }
        if (!parts[0].equals("mixture") || numbers.length % 3 != 0) {
            throw new NumberFormatException();
        }
        double[][] fields = new double[3][numbers.length / 3];
        for (int n = 0; n < numbers.length; n++) {
            fields[n % 3][n / 3] = numbers[n];
        }
        return Prior.mixture(fields[0], fields[1], fields[2]);
    }

    private static Optional<Operator> operator(Generator generator, Arguments arguments)
            throws IOException {
        List<Operator> steps = new ArrayList<>();
        Optional<Path> kernel = arguments.file(Argument.BLUR);
        Edges edges = edges(arguments);
        if (kernel.isPresent()) {
            ImageShape shape = ImageShapes.forOperators(generator);
            // Edges that were only assumed are named in the warning of a poor fit.
            boolean stated = arguments.has(Argument.BLUR_EDGES);
            Function<float[][], Operator> blur =
                    rows -> stated ? Operator.blur(shape, rows, edges) : Operator.blur(shape, rows);
            steps.add(fromMatrix(kernel.get(), blur));
        }
        Optional<Integer> side = arguments.integer(Argument.DOWNSAMPLE);
        if (side.isPresent()) {
            steps.add(Operator.downsample(ImageShapes.forOperators(generator), side.get()));
        }
        Optional<Path> matrix = arguments.file(Argument.MATRIX);
        Optional<Path> frequencies = arguments.file(Argument.FOURIER);
        if (frequencies.isPresent()) {
            if (matrix.isPresent()) {
                throw new IllegalArgumentException("Give only one of fourier and matrix");
            }
            ImageShape shape =
                    ImageShapes.shrunk(ImageShapes.forOperators(generator), side.orElse(1));
            steps.add(FourierArrays.operator(frequencies.get(), shape));
        }
        if (matrix.isPresent()) {
            int columns =
                    steps.isEmpty()
                            ? generator.outputSize()
                            : steps.get(steps.size() - 1).outputSize();
            steps.add(fromMatrix(matrix.get(), rows -> matrix(rows, columns)));
        }
        return steps.stream().reduce(Operator::then);
    }

    private static Edges edges(Arguments arguments) {
        if (arguments.has(Argument.BLUR_EDGES) && !arguments.has(Argument.BLUR)) {
            throw new IllegalArgumentException(
                    "blurEdges describes a blur; give its kernel as blur, or leave blurEdges out");
        }
        return Checks.choice(
                "blurEdges", arguments.text(Argument.BLUR_EDGES).orElse("reflect"), Edges.values());
    }

    private static Operator matrix(float[][] rows, int columns) {
        if (rows[0].length != columns) {
            throw new IllegalArgumentException(
                    String.format(
                            Locale.ROOT,
                            "The matrix is %d x %d, but it must be measurements x %d%s",
                            rows.length,
                            rows[0].length,
                            columns,
                            rows.length == columns ? "; transpose it" : ""));
        }
        return Operator.matrix(rows);
    }

    private static <T> T fromMatrix(Path file, Function<float[][], T> make) throws IOException {
        float[][] rows = NpyArray.readMatrix(file);
        try {
            return make.apply(rows);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(file + ": " + e.getMessage(), e);
        }
    }
}
