package ai.djl.mlvamp.translator.internal.binding;

import static ai.djl.mlvamp.translator.internal.binding.Argument.ACTIVATION_NOISE;
import static ai.djl.mlvamp.translator.internal.binding.Argument.BLUR;
import static ai.djl.mlvamp.translator.internal.binding.Argument.BLUR_EDGES;
import static ai.djl.mlvamp.translator.internal.binding.Argument.CANDIDATES;
import static ai.djl.mlvamp.translator.internal.binding.Argument.DOWNSAMPLE;
import static ai.djl.mlvamp.translator.internal.binding.Argument.FOURIER;
import static ai.djl.mlvamp.translator.internal.binding.Argument.LEVELS;
import static ai.djl.mlvamp.translator.internal.binding.Argument.LINEAR_NOISE;
import static ai.djl.mlvamp.translator.internal.binding.Argument.MATRIX;
import static ai.djl.mlvamp.translator.internal.binding.Argument.MEASURE_WITH;
import static ai.djl.mlvamp.translator.internal.binding.Argument.NOISE_MAP;
import static ai.djl.mlvamp.translator.internal.binding.Argument.NOISE_STD;
import static ai.djl.mlvamp.translator.internal.binding.Argument.PRIOR;
import static ai.djl.mlvamp.translator.internal.binding.Argument.PRIOR_CODES;
import static ai.djl.mlvamp.translator.internal.binding.Argument.PRIOR_COVARIANCE;
import static ai.djl.mlvamp.translator.internal.binding.Argument.PRIOR_MEAN;
import static ai.djl.mlvamp.translator.internal.binding.Argument.RESIZE;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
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
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Turns a generator and the problem's arguments into a description of the problem. */
public final class ProblemSetup {
    private static final String PRIOR_FORMS =
            "bernoulli_gaussian:RATE:STD or mixture:WEIGHT:MEAN:STD,WEIGHT:MEAN:STD,...";

    private ProblemSetup() {}

    /** Returns a builder with everything that the arguments say. */
    public static InverseProblem.Builder builder(Generator generator, Arguments arguments) {
        InverseProblem.Builder builder = InverseProblem.builder(withNoise(generator, arguments));
        prior(generator.latentSize(), arguments).ifPresent(builder::optPrior);
        operator(generator, arguments).ifPresent(builder::optOperator);
        arguments
                .read(MEASURE_WITH, ModelSetup::measuringNetwork)
                .ifPresent(builder::optMeasuringNetwork);
        LikelihoodSetup.of(arguments).ifPresent(builder::optLikelihood);
        return builder;
    }

    /** Returns the problem by windows, and refuses an argument that does not apply to one. */
    static WindowedProblem windows(
            Generator generator, Arguments arguments, SolverOptions options) {
        Set<Argument> misplaced = Argument.ofProblem();
        misplaced.removeAll(List.of(BLUR, BLUR_EDGES, DOWNSAMPLE, NOISE_STD));
        misplaced.addAll(List.of(RESIZE, LEVELS, NOISE_MAP, CANDIDATES));
        arguments.refuse("does not apply to windows", misplaced);
        WindowedProblem.Builder builder = WindowedProblem.builder(generator);
        builder.optDenoise(!options.keepObserved().orElse(!arguments.has(NOISE_STD)));
        ValueRange.find(generator).ifPresent(range -> builder.optRange(range.low(), range.high()));
        arguments.number(NOISE_STD).ifPresent(builder::optNoiseStd);
        arguments.integer(DOWNSAMPLE).ifPresent(builder::optDownsample);
        Edges edges = edges(arguments).orElse(Edges.REFLECT);
        arguments.read(BLUR, NpyArray::readMatrix).ifPresent(rows -> builder.optBlur(rows, edges));
        return builder.build();
    }

    /** Returns the generator itself where the arguments add no noise to its stages. */
    private static Generator withNoise(Generator generator, Arguments arguments) {
        if (generator.graph().isPresent()) {
            arguments.refuse(
                    "is for a chain of dense layers", List.of(LINEAR_NOISE, ACTIVATION_NOISE));
        }
        if (!arguments.has(LINEAR_NOISE) && !arguments.has(ACTIVATION_NOISE)) {
            return generator;
        }
        List<Layer> layers = new ArrayList<>(generator.layers());
        Optional<double[]> linear = perLayer(arguments, LINEAR_NOISE, layers.size());
        Optional<double[]> activation = perLayer(arguments, ACTIVATION_NOISE, layers.size());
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
        String name = argument.key() + " list (one per layer)";
        arguments.numbers(argument).ifPresent(list -> Checks.length(name, list.length, layers));
        return arguments.numbers(argument);
    }

    private static Optional<Prior> prior(int size, Arguments arguments) {
        arguments.exclude(PRIOR, PRIOR_CODES, PRIOR_MEAN, PRIOR_COVARIANCE);
        arguments.exclude(PRIOR_CODES, PRIOR_MEAN, PRIOR_COVARIANCE);
        Optional<double[]> mean = arguments.matrix(PRIOR_MEAN, rows -> vector(rows, size));
        return arguments
                .parsed(PRIOR, PRIOR_FORMS, ProblemSetup::parsePrior)
                .or(() -> arguments.matrix(PRIOR_CODES, rows -> fitted(rows, size)))
                .or(() -> arguments.matrix(PRIOR_COVARIANCE, rows -> gaussian(mean, rows, size)))
                .or(() -> mean.map(ProblemSetup::shifted));
    }

    private static Prior fitted(float[][] codes, int size) {
        Checks.length("latent code", codes[0].length, size);
        return Prior.fit(codes);
    }

    private static Prior gaussian(Optional<double[]> mean, float[][] covariance, int size) {
        double[][] rows = Stream.of(covariance).map(Vectors::toDoubles).toArray(double[][]::new);
        return Prior.gaussian(mean.orElse(new double[size]), rows);
    }

    private static Prior shifted(double[] mean) {
        double[][] identity = new double[mean.length][mean.length];
        IntStream.range(0, mean.length).forEach(i -> identity[i][i] = 1);
        return Prior.gaussian(mean, identity);
    }

    /** A vector may have been saved as a row or as a column. */
    private static double[] vector(float[][] rows, int size) {
        Checks.length("mean", rows.length * rows[0].length, size);
        return Stream.of(rows).map(Vectors::toDoubles).flatMapToDouble(Arrays::stream).toArray();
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

    private static Optional<Operator> operator(Generator generator, Arguments arguments) {
        arguments.exclude(FOURIER, MATRIX);
        Optional<Edges> edges = edges(arguments);
        Optional<Integer> side = arguments.integer(DOWNSAMPLE);
        List<Operator> steps = new ArrayList<>();
        if (arguments.has(BLUR) || side.isPresent() || arguments.has(FOURIER)) {
            ImageShape shape = ImageShapes.forOperators(generator);
            arguments.matrix(BLUR, kernel -> blur(shape, kernel, edges)).ifPresent(steps::add);
            side.ifPresent(factor -> steps.add(Operator.downsample(shape, factor)));
            ImageShape shrunk = ImageShapes.shrunk(shape, side.orElse(1));
            arguments
                    .read(FOURIER, file -> FourierArrays.operator(file, shrunk))
                    .ifPresent(steps::add);
        }
        int columns =
                steps.isEmpty() ? generator.outputSize() : steps.get(steps.size() - 1).outputSize();
        arguments.matrix(MATRIX, rows -> matrix(rows, columns)).ifPresent(steps::add);
        return steps.stream().reduce(Operator::then);
    }

    /** Edges that were only assumed are named in the warning of a poor fit. */
    private static Operator blur(ImageShape shape, float[][] kernel, Optional<Edges> edges) {
        return edges.isEmpty()
                ? Operator.blur(shape, kernel)
                : Operator.blur(shape, kernel, edges.get());
    }

    private static Optional<Edges> edges(Arguments arguments) {
        if (!arguments.has(BLUR)) {
            arguments.refuse("needs the kernel of a `blur`", List.of(BLUR_EDGES));
        }
        return arguments
                .text(BLUR_EDGES)
                .map(name -> Checks.choice("blurEdges", name, Edges.values()));
    }

    private static Operator matrix(float[][] rows, int columns) {
        if (rows[0].length != columns) {
            String remedy = rows.length == columns ? "; transpose it" : "";
            throw Faults.of(
                    "The matrix is %s x %s, but it must be measurements x %s%s",
                    rows.length, rows[0].length, columns, remedy);
        }
        return Operator.matrix(rows);
    }
}
