package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * A problem on which solvers are compared: its data, and how an answer is scored.
 *
 * @param ours the problem as the default solver is given it
 * @param rivals the problem as every other solver is given it
 */
record Contest(
        String title,
        InverseProblem.Builder ours,
        InverseProblem.Builder rivals,
        List<Measurement> data,
        String errorName,
        ToDoubleFunction<List<Posterior>> error) {

    private static final int SENSED = 100;
    private static final float SENSING_NOISE = 0.01f;

    /** Far above the true noise, since it must also cover what the model cannot draw. */
    private static final double ASSUMED_NOISE = 0.3;

    /** The band test. The rivals get plain cross-entropy, and so pay for no learned ground. */
    static Contest band(String title, Generator generator, float[][] images) {
        BandTest test = new BandTest(images, ValueRange.of(generator));
        return new Contest(
                title,
                InverseProblem.builder(generator),
                InverseProblem.builder(generator).optLikelihood(Likelihood.bernoulli()),
                test.measurements(),
                "MSE on the hidden pixels",
                test::error);
    }

    /** Images seen through a Gaussian matrix whose columns have about unit length. */
    static Contest sensing(Generator generator, float[][] images) {
        RandomGenerator random = new SplittableRandom(2);
        float[][] matrix = new float[SENSED][generator.outputSize()];
        for (float[] row : matrix) {
            addNoise(row, (float) (1 / Math.sqrt(SENSED)), random);
        }
        Operator operator = Operator.matrix(matrix);
        List<Measurement> data = new ArrayList<>();
        InverseProblem.Builder problem =
                BandTest.builder(generator)
                        .optOperator(operator)
                        .optLikelihood(Likelihood.gaussian(ASSUMED_NOISE));
        for (float[] image : images) {
            data.add(Measurement.of(addNoise(operator.apply(image), SENSING_NOISE, random)));
        }
        return new Contest(
                "Compressed sensing, " + SENSED + " measurements",
                problem,
                problem,
                data,
                "MSE on all the pixels",
                results -> signalError(results, Arrays.asList(images)));
    }

    /** The paper's synthetic problem. */
    static Contest randomNetwork(int count) {
        RandomNetwork network = new RandomNetwork(RandomNetwork.PAPER_WIDTHS, 300, 0);
        try (InverseProblem problem = network.problem.build()) {
            return new Contest(
                    "Random network, 300 measurements",
                    network.problem,
                    network.problem,
                    network.simulate(problem, count),
                    "Median latent NMSE (dB)",
                    results ->
                            network.medianNmseDb(results.stream().map(Posterior::latent).toList()));
        }
    }

    /** Returns the mean squared error of whole signals. */
    static double signalError(List<Posterior> results, List<float[]> truths) {
        return IntStream.range(0, results.size())
                .mapToDouble(
                        r ->
                                Vectors.squaredDistance(results.get(r).signal(), truths.get(r))
                                        / truths.get(r).length)
                .average()
                .orElseThrow();
    }

    private static float[] addNoise(float[] values, float std, RandomGenerator random) {
        Vectors.addScaled(
                values, std, Prior.standardNormal().sample(values.length, random), values.length);
        return values;
    }
}
