package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Turns a generator and the problem's arguments into a description of the problem. */
public final class ProblemSetup {

    private static final String PRIOR_FORMS =
            "bernoulli_gaussian:RATE:STD or mixture:WEIGHT:MEAN:STD,WEIGHT:MEAN:STD,...";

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
        LikelihoodSetup.of(generator, arguments).ifPresent(builder::optLikelihood);
        return builder;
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
            layers.set(
                    l,
                    new Layer(
                            linear.isEmpty()
                                    ? layer.linear()
                                    : layer.linear().withNoiseStd(linear.get()[l]),
                            layer.activation(),
                            activation.isEmpty()
                                    ? layer.activationNoiseStd()
                                    : activation.get()[l]));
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
            return fromMatrix(
                    covarianceFile.get(),
                    rows ->
                            Prior.gaussian(
                                    mean,
                                    Arrays.stream(rows)
                                            .map(Vectors::toDoubles)
                                            .toArray(double[][]::new)));
        }
        double[][] identity = new double[size][size];
        IntStream.range(0, size).forEach(i -> identity[i][i] = 1);
        return Prior.gaussian(mean, identity);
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
        IntFunction<double[]> field =
                offset ->
                        IntStream.range(0, numbers.length / 3)
                                .mapToDouble(k -> numbers[3 * k + offset])
                                .toArray();
        return Prior.mixture(field.apply(0), field.apply(1), field.apply(2));
    }

    private static Optional<Operator> operator(Generator generator, Arguments arguments)
            throws IOException {
        List<Operator> steps = new ArrayList<>();
        Optional<Path> kernel = arguments.file(Argument.BLUR);
        Optional<Edges> edges =
                arguments
                        .text(Argument.BLUR_EDGES)
                        .map(name -> Checks.choice("blurEdges", name, Edges.values()));
        if (edges.isPresent() && kernel.isEmpty()) {
            throw new IllegalArgumentException(
                    "blurEdges describes a blur; give its kernel as blur, or leave blurEdges out");
        }
        if (kernel.isPresent()) {
            ImageShape shape = ImageShapes.forOperators(generator);
            steps.add(
                    fromMatrix(
                            kernel.get(),
                            rows ->
                                    edges.isPresent()
                                            ? Operator.blur(shape, rows, edges.get())
                                            : Operator.blur(shape, rows)));
        }
        arguments
                .integer(Argument.DOWNSAMPLE)
                .ifPresent(
                        factor ->
                                steps.add(
                                        Operator.downsample(
                                                ImageShapes.forOperators(generator), factor)));
        Optional<Path> matrix = arguments.file(Argument.MATRIX);
        Optional<Path> frequencies = arguments.file(Argument.FOURIER);
        if (frequencies.isPresent()) {
            if (matrix.isPresent()) {
                throw new IllegalArgumentException("Give only one of fourier and matrix");
            }
            ImageShape shape = ImageShapes.forOperators(generator);
            int factor = arguments.integer(Argument.DOWNSAMPLE).orElse(1);
            steps.add(
                    FourierArrays.operator(
                            frequencies.get(),
                            new ImageShape(
                                    Math.max(1, shape.height() / factor),
                                    shape.width() / factor,
                                    shape.channels(),
                                    shape.interleaved())));
        }
        if (matrix.isPresent()) {
            int columns =
                    steps.isEmpty()
                            ? generator.outputSize()
                            : steps.get(steps.size() - 1).outputSize();
            steps.add(
                    fromMatrix(
                            matrix.get(),
                            rows -> {
                                if (rows[0].length != columns) {
                                    throw new IllegalArgumentException(
                                            "The matrix is "
                                                    + rows.length
                                                    + " x "
                                                    + rows[0].length
                                                    + ", but it must be measurements x "
                                                    + columns
                                                    + (rows.length == columns
                                                            ? "; transpose it"
                                                            : ""));
                                }
                                return Operator.matrix(rows);
                            }));
        }
        return steps.stream().reduce(Operator::then);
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
