package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Pictures that are a generator's signal plus detail that it cannot draw. */
@Tag("slow")
class RestoredTest {

    private static final int SIDE = 16;
    private static final int ROWS = 30;
    private static final ImageShape IMAGE = ImageShape.grey(SIDE, SIDE);
    private static final float[][] BOX =
            Stream.generate(() -> Vectors.filled(3, 1f / 9)).limit(3).toArray(float[][]::new);
    private static final SolverOptions SAMPLES = SolverOptions.builder().optSamples(24).build();

    private static Generator generator(Activation output) {
        return Networks.random(2, Activations.RELU, output, 5, 30, IMAGE.size());
    }

    /** The detail is white noise plus its mean over four pixels. */
    private static List<float[]> pictures(Generator generator, Random random) {
        Operator smooth = Operator.blur(IMAGE, new float[][] {{2, 1}, {1, 1}}, Edges.WRAP);
        boolean bounded = generator.outputActivation().equals(Activations.SIGMOID);
        return Stream.generate(
                        () -> {
                            float[] picture =
                                    generator.generate(
                                            Networks.gaussian(random, generator.latentSize(), 1));
                            float[] detail =
                                    smooth.apply(Networks.gaussian(random, picture.length, 0.08));
                            for (int i = 0; i < picture.length; i++) {
                                picture[i] +=
                                        bounded
                                                ? 2 * picture[i] * (1 - picture[i]) * detail[i]
                                                : 2 * detail[i];
                            }
                            return picture;
                        })
                .limit(ROWS)
                .toList();
    }

    private static List<Measurement> measured(
            List<float[]> pictures, Operator operator, Random random) {
        return pictures.stream()
                .map(operator::apply)
                .map(
                        y -> {
                            Vectors.addScaled(
                                    y, 1, Networks.gaussian(random, y.length, 0.01), y.length);
                            return Measurement.of(y);
                        })
                .toList();
    }

    private static double error(
            List<float[]> truths, List<Posterior> results, Function<Posterior, float[]> guess) {
        return IntStream.range(0, ROWS)
                .mapToDouble(r -> Networks.meanSquare(guess.apply(results.get(r)), truths.get(r)))
                .sum();
    }

    private static void assertHonest(List<float[]> truths, List<Posterior> results, double least) {
        double variance =
                results.stream()
                        .mapToDouble(result -> Networks.meanSquare(result.restoredStd()))
                        .sum();
        double scatter =
                results.stream()
                        .mapToDouble(
                                result ->
                                        result.restoredSamples().stream()
                                                .mapToDouble(
                                                        draw ->
                                                                Networks.meanSquare(
                                                                        draw, result.restored()))
                                                .average()
                                                .orElseThrow())
                        .sum();

        double ratio = error(truths, results, Posterior::restored) / variance;
        assertTrue(ratio > least && ratio < 1.4, "error over variance: " + ratio);
        assertEquals(1, scatter / variance, 0.25);
    }

    static Stream<Arguments> operators() {
        return Stream.of(Activations.IDENTITY, Activations.SIGMOID)
                .flatMap(
                        output ->
                                Stream.of(
                                                Operator.blur(IMAGE, BOX),
                                                Operator.downsample(IMAGE, 2),
                                                Operator.matrix(
                                                        Networks.matrix(
                                                                new Random(1), 150, IMAGE.size())),
                                                Operator.fourier(
                                                        IMAGE,
                                                        Networks.mask(
                                                                new Random(5), IMAGE.size(), 0.4)))
                                        .map(operator -> Arguments.of(output, operator)));
    }

    @ParameterizedTest
    @MethodSource("operators")
    void detailComesThroughAnOperator(Activation output, Operator operator) {
        Random random = new Random(3);
        List<float[]> pictures = pictures(generator(output), random);
        try (InverseProblem problem =
                InverseProblem.builder(generator(output)).optOperator(operator).build()) {
            List<Posterior> results = problem.solve(measured(pictures, operator, random), SAMPLES);
            assertHonest(pictures, results, 0.75);
            assertTrue(
                    error(pictures, results, Posterior::restored)
                            < 0.7 * error(pictures, results, Posterior::signal));
            assertTrue(results.stream().noneMatch(result -> result.note().contains("edges")));
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"MIRROR", "WRAP", "CONSTANT"})
    void aBlursEdgesAreFoundUnlessTheyWereGiven(Edges edges) {
        Random random = new Random(3);
        Generator generator = generator(Activations.IDENTITY);
        List<float[]> pictures = pictures(generator, random);
        List<Measurement> rows = measured(pictures, Operator.blur(IMAGE, BOX, edges), random);
        Function<Operator, List<Posterior>> solve =
                blur ->
                        InverseProblem.builder(generator)
                                .optOperator(blur)
                                .build()
                                .solve(rows, SolverOptions.defaults());
        List<Posterior> found = solve.apply(Operator.blur(IMAGE, BOX));
        assertTrue(
                found.get(0)
                        .note()
                        .contains("blurEdges to " + edges.name().toLowerCase(Locale.ROOT)),
                found.get(0).note());
        assertTrue(
                error(pictures, found, Posterior::restored)
                        < 0.7
                                * error(
                                        pictures,
                                        solve.apply(Operator.blur(IMAGE, BOX, Edges.REFLECT)),
                                        Posterior::restored));
    }

    /** A smooth residual misleads the latent far more than white noise of its size would. */
    @Test
    void aSmoothResidualWidensTheBarsWhereNothingIsMeasured() {
        Random random = new Random(3);
        // Its factors are smooth too, and far larger than the residual.
        Operator blur = Operator.blur(IMAGE, BOX);
        Operator smooth = blur.then(blur).then(blur);
        float[] weights = new float[IMAGE.size() * 24];
        for (int k = 0; k < 24; k++) {
            float[] factor = smooth.apply(Networks.gaussian(random, IMAGE.size(), 1));
            for (int i = 0; i < factor.length; i++) {
                weights[24 * i + k] = factor[i];
            }
        }
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(weights, new float[IMAGE.size()]),
                                        Activations.IDENTITY))
                        .build();
        List<float[]> pictures = pictures(generator, random);
        boolean[] top = new boolean[IMAGE.size()];
        Arrays.fill(top, 0, IMAGE.size() / 2, true);
        List<Posterior> results =
                InverseProblem.builder(generator)
                        .optOperator(blur)
                        .build()
                        .solve(
                                measured(pictures, blur, random).stream()
                                        .map(row -> Measurement.of(row.values(), top))
                                        .toList(),
                                SAMPLES);
        double variance =
                results.stream()
                        .mapToDouble(result -> Networks.meanSquare(result.restoredStd()))
                        .sum();
        double ratio = error(pictures, results, Posterior::restored) / variance;
        assertTrue(ratio > 0.6 && ratio < 1.8, "error over variance: " + ratio);
    }

    /**
     * Hidden rows lie beyond the reach of any neighbour, so only moving the signal can help them.
     */
    @Test
    void whatCrossEntropyLeavesUnusedMovesTheSignalAgain() {
        Generator generator = generator(Activations.SIGMOID);
        Random random = new Random(3);
        List<float[]> pictures =
                Stream.generate(() -> generator.generate(Networks.gaussian(random, 5, 1)))
                        .limit(ROWS)
                        .toList();
        boolean[] top = new boolean[IMAGE.size()];
        Arrays.fill(top, 0, 3 * SIDE, true);
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            List<Posterior> results =
                    problem.solve(
                            pictures.stream().map(picture -> Measurement.of(picture, top)).toList(),
                            SolverOptions.defaults());
            assertTrue(
                    error(pictures, results, Posterior::restored)
                            < 0.6 * error(pictures, results, Posterior::signal));
        }
    }

    static Stream<Activation> outputs() {
        return Stream.of(Activations.IDENTITY, Activations.SIGMOID);
    }

    @ParameterizedTest
    @MethodSource("outputs")
    void drawsKeepWhatAMaskShows(Activation output) {
        Random random = new Random(3);
        List<float[]> pictures = pictures(generator(output), random);
        boolean[] seen = Networks.mask(random, IMAGE.size(), 0.7);
        try (InverseProblem problem = InverseProblem.builder(generator(output)).build()) {
            List<Posterior> results =
                    problem.solve(
                            pictures.stream()
                                    .map(picture -> Measurement.of(picture, seen))
                                    .toList(),
                            SAMPLES);
            // A sigmoid's bars are widened for real pictures, whose residual is less regular than
            // this.
            assertHonest(pictures, results, output.equals(Activations.SIGMOID) ? 0.45 : 0.75);
            float[] draw = results.get(0).restoredSamples().get(0);
            IntStream.range(0, seen.length)
                    .forEach(i -> assertEquals(seen[i], draw[i] == pictures.get(0)[i]));
        }
    }
}
