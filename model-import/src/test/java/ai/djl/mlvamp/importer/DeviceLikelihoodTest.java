package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.engine.Engine;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.QuasiLikelihood;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.lowering.DeviceLikelihood;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Activation;
import ai.djl.nn.Block;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.core.Linear;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The likelihood on an engine's device, against the host's terms. */
class DeviceLikelihoodTest {
    private static final int SIZE = 15 * 15;
    private final Random random = new Random(0);

    /** A running sum is not imported. The shift makes the pictures mostly dark or mostly light. */
    private static Generator pictures(String last, float shift) {
        Engine.getEngine("PyTorch").setRandomSeed(0);
        try (NDManager manager = NDManager.newBaseManager("PyTorch")) {
            Block block =
                    new SequentialBlock()
                            .add(Linear.builder().setUnits(SIZE).build())
                            .addSingleton(x -> x.reshape(-1, 1, 15, 15).cumSum(3).add(shift))
                            .addSingleton(
                                    x ->
                                            last.equals("sigmoid")
                                                    ? Activation.sigmoid(x)
                                                    : last.equals("tanh") ? x.tanh() : x);
            block.initialize(manager, DataType.FLOAT32, new Shape(1, 3));
            return Generators.of(block, manager);
        }
    }

    @ParameterizedTest
    @CsvSource({"none,0,0.05", "sigmoid,0,0.02", "tanh,0,0.02", "sigmoid,-3,0", "tanh,2,0"})
    void itGivesTheHostsEnergiesAndGradients(String last, float shift, double std) {
        Generator generator = pictures(last, shift);
        Network network = Network.of(generator);
        Likelihood likelihood =
                std > 0 ? Likelihood.gaussian(std) : Likelihood.bernoulliWithGround();
        Problem problem = new Problem(network, Sensor.linear(generator, null), likelihood);
        float[] truth = Vectors.normal(3, random);
        boolean[] seen = new boolean[SIZE];
        for (int i = 0; i < SIZE; i++) {
            seen[i] = random.nextInt(4) > 0;
        }
        Observation row = problem.observe(Measurement.of(generator.generate(truth), seen), false);
        Pipeline host = new Pipeline(problem.programs, new Workspace());
        float[] move = Vectors.times(0.005f, Vectors.normal(3, random));
        float[] near = Vectors.plus(truth, 0.3f, Vectors.normal(3, random));
        float[][] latents = {near, Vectors.plus(near, 1, move)};
        float[][] u = host.forward(latents, new float[0]);
        Noise noise = row.startingNoise();
        for (int step = 0; step < 5; step++) {
            row.learnNoise(noise, u[0], 0);
        }
        QuasiLikelihood quasi = row.likelihood.main().quasi(row, noise).orElseThrow();
        assertEquals(
                last.equals("none"), Vectors.sum(quasi.under()) + Vectors.sum(quasi.over()) == 0);

        float[] signs = Vectors.filled(SIZE, 1);
        row.sketch(signs, random);
        float[][] slope = new float[1][SIZE];
        float[] root = new float[SIZE];
        row.differentiate(noise, u[0], slope[0], root);
        Vectors.addProducts(slope[0], root, signs, SIZE);
        double fall = row.energy(noise, u[0]) - row.energy(noise, u[1]);
        host.forward(new float[][] {near}, new float[0]);
        float[] expected = host.pullback(slope, 1)[0];

        try (DeviceLikelihood device =
                new DeviceLikelihood(DeviceLikelihood.Module.of(generator).orElseThrow(), quasi)) {
            double[] plain =
                    device.score(latents, new float[0], List.of(new float[SIZE], new float[SIZE]))
                            .energies();
            assertEquals(fall, plain[0] - plain[1], 0.01 * Math.abs(fall));
            DeviceLikelihood.Scores pushed =
                    device.score(latents, new float[0], List.of(signs, signs));
            assertArrayEquals(
                    expected,
                    pushed.gradients()[0],
                    1e-3f * (float) Math.sqrt(Vectors.dot(expected, expected)));
            double along =
                    Vectors.dot(
                            move, Vectors.midpoint(pushed.gradients()[0], pushed.gradients()[1]));
            assertEquals(
                    along, pushed.energies()[0] - pushed.energies()[1], 0.01 * Math.abs(along));
        }
    }

    /** The output is cropped, and the prior is not the standard one. */
    @Test
    void aLargeLatentHasTheSamePosteriorAsUnderAnIdentityOperator() throws Exception {
        Generator generator =
                ModelImporter.load(
                                Path.of("src/test/resources/engine/free-engine.pt"),
                                Map.of("device", "cpu", "verify", "false"))
                        .generator()
                        .forSize(23, 25)
                        .toBuilder()
                        .optPrior(
                                Prior.mixture(
                                        new double[] {1}, new double[] {0.5}, new double[] {2}))
                        .build();
        assertTrue(DeviceLikelihood.Module.of(generator).isPresent());
        float[] truth = generator.prior().sample(generator.latentSize(), random);
        float[] signal = generator.generate(truth);
        Measurement row =
                Measurement.of(Vectors.plus(signal, 0.01f, Vectors.normal(signal.length, random)));
        InverseProblem.Builder builder =
                InverseProblem.builder(generator).optLikelihood(Likelihood.gaussian(0.01));
        try (InverseProblem onDevice = builder.build();
                InverseProblem onHost =
                        builder.optOperator(
                                        Operator.blur(ImageShape.grey(23, 25), new float[][] {{1}}))
                                .build()) {
            Posterior found = onDevice.solve(row);
            Posterior expected = onHost.solve(row);
            double variance = Vectors.dot(expected.latentStd(), expected.latentStd());
            assertEquals(
                    0, Vectors.squaredDistance(found.latent(), expected.latent()) / variance, 0.05);
            assertEquals(1, Vectors.dot(found.latentStd(), found.latentStd()) / variance, 0.05);
        }
    }
}
