package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.apache.commons.math3.linear.RealVector;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** With no nonlinearity the posterior is Gaussian, and a dense solve gives it exactly. */
class LinearGaussianTest {

    private static final double NOISE = 0.4;
    private static final SolverOptions.Method MLVAMP = SolverOptions.Method.MLVAMP;

    private final Random random = new Random(5);

    private record Exact(
            RealVector mean, RealMatrix covariance, RealMatrix map, RealVector offset) {}

    private static Exact exact(Generator generator, Measurement data) {
        int size = generator.latentSize();
        RealMatrix map = MatrixUtils.createRealIdentityMatrix(size);
        RealVector offset = MatrixUtils.createRealVector(new double[size]);
        RealMatrix noise = MatrixUtils.createRealMatrix(size, size);
        for (Layer layer : generator.layers()) {
            LinearStage stage = layer.linear();
            RealMatrix w = MatrixUtils.createRealMatrix(stage.outputs(), stage.inputs());
            for (int i = 0; i < stage.outputs() * stage.inputs(); i++) {
                w.setEntry(i / stage.inputs(), i % stage.inputs(), stage.weights().get(i));
            }
            map = w.multiply(map);
            offset = w.operate(offset).add(vector(stage.bias()));
            double added = Math.pow(stage.noiseStd(), 2) + Math.pow(layer.activationNoiseStd(), 2);
            noise =
                    w.multiply(noise)
                            .multiply(w.transpose())
                            .add(
                                    MatrixUtils.createRealIdentityMatrix(stage.outputs())
                                            .scalarMultiply(added));
        }
        RealMatrix prior = MatrixUtils.createRealIdentityMatrix(size);
        RealVector priorMean = MatrixUtils.createRealVector(new double[size]);
        if (generator.prior() instanceof GaussianPrior gaussian) {
            RealMatrix factor = MatrixUtils.createRealMatrix(gaussian.factor());
            prior = factor.multiply(factor.transpose());
            priorMean = MatrixUtils.createRealVector(gaussian.mean());
        }
        int[] seen =
                IntStream.range(0, generator.outputSize())
                        .filter(i -> data.observed()[i])
                        .toArray();
        RealMatrix a = map.getSubMatrix(seen, IntStream.range(0, size).toArray());
        RealMatrix total =
                a.multiply(prior)
                        .multiply(a.transpose())
                        .add(noise.getSubMatrix(seen, seen))
                        .add(
                                MatrixUtils.createRealIdentityMatrix(seen.length)
                                        .scalarMultiply(NOISE * NOISE));
        RealMatrix gain = prior.multiply(a.transpose()).multiply(MatrixUtils.inverse(total));
        RealVector miss = vector(data.values()).subtract(offset).subtract(map.operate(priorMean));
        RealVector mean =
                priorMean.add(
                        gain.operate(
                                MatrixUtils.createRealVector(
                                        Arrays.stream(seen)
                                                .mapToDouble(miss::getEntry)
                                                .toArray())));
        return new Exact(mean, prior.subtract(gain.multiply(a).multiply(prior)), map, offset);
    }

    private static RealVector vector(float[] values) {
        return MatrixUtils.createRealVector(Vectors.toDoubles(values));
    }

    private static float[] floats(RealVector vector) {
        return Vectors.toFloats(vector.toArray());
    }

    private static float[] stds(RealMatrix covariance) {
        return Vectors.toFloats(
                IntStream.range(0, covariance.getRowDimension())
                        .mapToDouble(i -> Math.sqrt(covariance.getEntry(i, i)))
                        .toArray());
    }

    private static Generator linear(int... widths) {
        return Networks.random(3, 1, Activations.IDENTITY, Activations.IDENTITY, widths);
    }

    /** Draws from the model, since other data would be given a residual. */
    private Measurement data(Generator generator, double share) {
        float[] signal =
                generator.sample(
                        generator.prior().sample(generator.latentSize(), random),
                        new float[0],
                        random);
        return Measurement.of(
                Vectors.plus(signal, 1, Networks.gaussian(random, signal.length, NOISE)),
                Networks.mask(random, generator.outputSize(), share));
    }

    private static Posterior solve(
            Generator generator, Measurement data, SolverOptions.Builder options) {
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optLikelihood(Likelihood.gaussian(NOISE))
                        .build()) {
            return problem.solve(List.of(data), options.build()).get(0);
        }
    }

    @ParameterizedTest
    @CsvSource({"6,20", "20,6", "9,9", "1,5", "5,1"})
    void oneLinearStageIsExactAfterOneIteration(int inputs, int outputs) {
        Generator generator = linear(inputs, outputs);
        Measurement data = data(generator, 1);
        Posterior got =
                solve(generator, data, SolverOptions.builder().optRefineSteps(0).optIterations(1));
        Exact want = exact(generator, data);
        assertArrayEquals(floats(want.mean()), got.latent(), 2e-5f);
        assertArrayEquals(stds(want.covariance()), got.latentStd(), 2e-5f);
    }

    @Test
    void theDefaultGivesTheWholePosteriorOfADeepMaskedChain() {
        double[][] covariance = {{2, 0.5, 0}, {0.5, 1, -0.3}, {0, -0.3, 0.4}};
        Generator generator =
                linear(3, 12, 7, 30).toBuilder()
                        .optPrior(Prior.gaussian(new double[] {1, -2, 0.5}, covariance))
                        .build();
        Measurement data = data(generator, 0.5);
        Posterior got = solve(generator, data, SolverOptions.builder());
        Exact want = exact(generator, data);
        assertEquals(Posterior.Status.CONVERGED, got.status());
        assertArrayEquals(floats(want.mean()), got.latent(), 1e-4f);
        assertArrayEquals(stds(want.covariance()), got.latentStd(), 1e-4f);
        assertArrayEquals(
                floats(want.map().operate(want.mean()).add(want.offset())), got.signal(), 1e-4f);
        assertArrayEquals(
                stds(want.map().multiply(want.covariance()).multiply(want.map().transpose())),
                got.signalStd(),
                1e-4f);
    }

    @ParameterizedTest
    @CsvSource({"0,0", "0.3,0", "0,0.3", "0.2,0.5"})
    void plainMessagePassingSettlesOnTheExactMean(double linearNoise, double activationNoise) {
        Generator clean = linear(8, 25, 40);
        Generator generator =
                clean.toBuilder()
                        .setLayers(
                                clean.layers().stream()
                                        .map(
                                                layer ->
                                                        new Layer(
                                                                layer.linear()
                                                                        .withNoiseStd(linearNoise),
                                                                layer.activation(),
                                                                activationNoise))
                                        .toList())
                        .build();
        Measurement data = data(generator, 0.7);
        Posterior got =
                solve(
                        generator,
                        data,
                        SolverOptions.builder()
                                .optMethod(MLVAMP)
                                .optRefineSteps(0)
                                .optIterations(300)
                                .optTolerance(1e-5));
        assertArrayEquals(floats(exact(generator, data).mean()), got.latent(), 2e-4f);
    }

    @Test
    void adamFindsTheModeAndClaimsNoSpread() {
        Generator generator = linear(5, 12, 30);
        Measurement data = data(generator, 0.6);
        Posterior got =
                solve(
                        generator,
                        data,
                        SolverOptions.builder()
                                .optMethod(SolverOptions.Method.ADAM)
                                .optRestarts(1));
        assertArrayEquals(floats(exact(generator, data).mean()), got.latent(), 2e-3f);
        assertArrayEquals(generator.generate(got.latent()), got.signal(), 1e-5f);
        assertTrue(Float.isNaN(got.latentStd()[0]));
    }

    @ParameterizedTest
    @EnumSource(names = {"MLVAMP", "SGLD"})
    void samplesHaveTheExactCovariance(SolverOptions.Method method) {
        Generator generator = linear(3, 30);
        Measurement data = data(generator, 0.6);
        SolverOptions.Builder options = SolverOptions.builder().optMethod(method).optSamples(4000);
        Posterior got =
                solve(
                        generator,
                        data,
                        method == MLVAMP
                                ? options
                                : options.optIterations(200_000).optLearningRate(0.0005));
        Exact want = exact(generator, data);
        RealMatrix scatter = MatrixUtils.createRealMatrix(3, 3);
        for (float[] sample : got.latentSamples()) {
            RealVector gap = vector(sample).subtract(want.mean());
            scatter = scatter.add(gap.outerProduct(gap).scalarMultiply(1.0 / 4000));
        }
        assertTrue(
                scatter.subtract(want.covariance()).getFrobeniusNorm()
                        < 0.12 * want.covariance().getFrobeniusNorm());
        assertArrayEquals(stds(want.covariance()), got.latentStd(), 0.03f);
        assertArrayEquals(
                generator.generate(got.latentSamples().get(7)), got.signalSamples().get(7), 1e-5f);
    }

    @Test
    void aFittedPriorHasTheCodesMoments() {
        float[][] codes = {{1, 0, 7}, {3, 2, 7}, {2, 4, 7}, {6, 2, 7}};
        GaussianPrior prior = (GaussianPrior) Prior.fit(codes);
        RealMatrix factor = MatrixUtils.createRealMatrix(prior.factor());
        assertArrayEquals(new double[] {3, 2, 7}, prior.mean(), 1e-12);
        RealMatrix want =
                MatrixUtils.createRealMatrix(
                        new double[][] {{14 / 3.0, 2 / 3.0, 0}, {2 / 3.0, 8 / 3.0, 0}, {0, 0, 0}});
        assertEquals(
                0, factor.multiply(factor.transpose()).subtract(want).getFrobeniusNorm(), 1e-9);
    }
}
