package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Operators;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The Fourier stage's known spectrum, against the SVD of the same matrix. */
@Tag("slow")
class FourierTest {

    private static final Likelihood NOISE = Likelihood.gaussian(0.05);
    private static final Prior SPARSE = Prior.bernoulliGaussian(0.1, 1);

    record Case(String name, Generator generator, ImageShape shape, boolean known) {
        @Override
        public String toString() {
            return name;
        }
    }

    private static Generator tanh(ImageShape shape) {
        return Networks.random(3, Activations.RELU, Activations.TANH, 6, 40, shape.size());
    }

    private static Generator scaled(ImageShape shape, float[] scale) {
        return tanh(shape).toBuilder().optOutputAffine(scale, new float[] {0.5f}).build();
    }

    static List<Case> cases() {
        ImageShape even = ImageShape.grey(8, 12);
        ImageShape odd = ImageShape.grey(9, 11);
        ImageShape colour = new ImageShape(5, 6, 3, true);
        float[] byChannel = new float[colour.size()];
        IntStream.range(0, byChannel.length)
                .forEach(i -> byChannel[i] = new float[] {2, -0.5f, 0}[i % 3]);
        return List.of(
                new Case("even sides", tanh(even), even, true),
                new Case("odd sides", tanh(odd), odd, true),
                new Case("a scale for each channel", scaled(colour, byChannel), colour, true),
                new Case(
                        "a scale for each pixel",
                        scaled(even, Networks.gaussian(new Random(1), even.size(), 1)),
                        even,
                        false),
                new Case("only a prior", Generator.ofPrior(SPARSE, odd.size()), odd, true));
    }

    private static InverseProblem.Builder builder(Generator generator, Operator operator) {
        return InverseProblem.builder(generator).optOperator(operator).optLikelihood(NOISE);
    }

    @ParameterizedTest
    @MethodSource("cases")
    void mlVampAndStateEvolutionMatchTheDenseMatrix(Case c) {
        Operators.Known fourier =
                Operators.fourier(c.shape(), Networks.mask(new Random(2), c.shape().size(), 0.5));
        Chain chain =
                new Problem(
                                Network.of(c.generator()),
                                Sensor.linear(c.generator(), fourier.operator()),
                                NOISE)
                        .chain;
        assertEquals(c.known(), chain.lastMeasured().hasKnownSpectrum());

        InverseProblem.Builder fast = builder(c.generator(), fourier.operator());
        InverseProblem.Builder dense = builder(c.generator(), Operator.matrix(fourier.matrix()));
        assertArrayEquals(
                dense.buildStateEvolution().predictWith(61, 5).latentNmseDb(),
                fast.buildStateEvolution().predictWith(61, 5).latentNmseDb(),
                1e-3);
        SolverOptions plain = SolverOptions.builder().optRefineSteps(0).optIterations(5).build();
        try (InverseProblem one = fast.build();
                InverseProblem other = dense.build()) {
            var data = Networks.Trial.of(other, 3, 0.9, 1).measurements();
            List<Posterior> expected = other.solve(data, plain);
            List<Posterior> found = one.solve(data, plain);
            for (int r = 0; r < data.size(); r++) {
                assertArrayEquals(expected.get(r).latent(), found.get(r).latent(), 2e-3f);
                assertArrayEquals(expected.get(r).latentStd(), found.get(r).latentStd(), 2e-3f);
            }
        }
    }

    @Test
    void aLargeStageNeedsNoColumns() {
        ImageShape shape = ImageShape.grey(72, 70);
        Operator fourier = Operator.fourier(shape, Networks.mask(new Random(1), shape.size(), 0.5));
        Generator gaussian = tanh(shape);
        assertNull(
                new Problem(Network.of(gaussian), Sensor.linear(gaussian, fourier), NOISE).chain);
        StateEvolution evolution = builder(gaussian, fourier).buildStateEvolution();
        assertTrue(evolution.caveats().toString().contains("Fourier"));

        Prior prior =
                Prior.mixture(new double[] {1, 1}, new double[] {-1, 1}, new double[] {0.5, 0.5});
        Generator mixture = gaussian.toBuilder().optPrior(prior).build();
        assertFalse(
                new Problem(Network.of(mixture), Sensor.linear(mixture, fourier), NOISE)
                        .chain.hasColumns());
        try (InverseProblem problem = builder(mixture, fourier).build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 2, 1, 1);
            for (var method : List.of(SolverOptions.Method.MLVAMP, SolverOptions.Method.ADAM)) {
                SolverOptions options = SolverOptions.builder().optMethod(method).build();
                double error = trial.signalError(problem.solve(trial.measurements(), options));
                assertTrue(error < 1e-3, method + ": " + error);
            }
        }
    }

    @Test
    void theMagnitudeLikelihoodIsRefused() {
        ImageShape shape = ImageShape.grey(4, 4);
        InverseProblem.Builder builder =
                builder(tanh(shape), Operator.fourier(shape, Networks.mask(new Random(1), 16, 1)))
                        .optLikelihood(Likelihood.magnitude(0.1));
        assertTrue(
                assertThrows(IllegalArgumentException.class, builder::build)
                        .getMessage()
                        .contains("modulus"));
    }
}
