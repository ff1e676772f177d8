package ai.djl.mlvamp.measure;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.OperatorMap.Verdict;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;

class OperatorTest {

    private static final float[] IMAGE = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};

    /** The expected values are from scipy.ndimage.convolve with mode "reflect". */
    @Test
    void blurIsAConvolutionWithMirroredEdges() {
        Operator blur = Operator.blur(ImageShape.grey(3, 4), new float[][] {{1, 2, 0}, {0, 0, -3}});
        assertArrayEquals(
                new float[] {13, 16, 16, 15, 13, 16, 16, 15, 1, 4, 4, 3}, blur.apply(IMAGE));
    }

    @Test
    void downsamplingAveragesEachChannelInEitherLayout() {
        assertArrayEquals(
                new float[] {2.5f, 6.5f, 10.5f},
                Operator.downsample(new ImageShape(2, 2, 3, false), 2).apply(IMAGE));
        assertArrayEquals(
                new float[] {5.5f, 6.5f, 7.5f},
                Operator.downsample(new ImageShape(2, 2, 3, true), 2).apply(IMAGE));
    }

    @Test
    void compositionAndRowsAgreeWithApplying() {
        Operator blur = Operator.blur(ImageShape.grey(3, 4), new float[][] {{0.2f, 0.5f, 0.3f}});
        Operator mix = Operator.matrix(Networks.matrix(new Random(1), 5, 12));
        assertArrayEquals(mix.apply(blur.apply(IMAGE)), blur.then(mix).apply(IMAGE), 1e-5f);
        assertEquals(blur.apply(IMAGE)[4], Vectors.dot(blur.row(4), IMAGE), 1e-5);
    }

    /** The expected values are from numpy.fft.fft2 with norm "ortho". */
    @Test
    void fourierGivesTheKeptFrequenciesInNumPysOrder() {
        boolean[] kept = new boolean[12];
        kept[0] = true;
        kept[1] = true;
        kept[8] = true;
        assertArrayEquals(
                new float[] {22.51666f, 0, -1.7320508f, 1.7320508f, -6.928203f, -4},
                Operator.fourier(ImageShape.grey(3, 4), kept).apply(IMAGE),
                1e-5f);
    }

    @Test
    void oneFourierMaskServesEveryChannel() {
        boolean[] zeroOnly = {true, false, false, false};
        assertArrayEquals(
                new float[] {11, 0, 13, 0, 15, 0},
                Operator.fourier(new ImageShape(2, 2, 3, true), zeroOnly).apply(IMAGE));
        assertRefused(
                "no frequency", () -> Operator.fourier(ImageShape.grey(2, 2), new boolean[4]));
        assertRefused("4 values", () -> Operator.fourier(ImageShape.grey(2, 3), zeroOnly));
    }

    @Test
    void theTransformStartsNoThreads() {
        Set<Thread> before = Thread.getAllStackTraces().keySet();
        // The short sides come first, as the long ones change the library's settings.
        for (int[] sides : new int[][] {{256, 1024}, {2, 1021}, {2, 1031}, {16384, 2}}) {
            ImageShape shape = ImageShape.grey(sides[0], sides[1]);
            Operator all = Operator.fourier(shape, Networks.mask(new Random(1), shape.size(), 1));
            float[] image = Networks.gaussian(new Random(1), shape.size(), 1);
            assertArrayEquals(image, all.adjoint(all.apply(image)), 1e-5f);
        }
        assertEquals(
                List.of(),
                Thread.getAllStackTraces().keySet().stream()
                        .filter(thread -> !thread.isDaemon() && !before.contains(thread))
                        .toList());
    }

    @Test
    void aCentredFourierMaskIsNoticed() {
        Random random = new Random(1);
        for (ImageShape shape : List.of(ImageShape.grey(28, 28), ImageShape.grey(33, 45))) {
            List<BiPredicate<Integer, Integer>> designs =
                    List.of(
                            (k, l) -> Math.hypot(k, l) < 5,
                            (k, l) -> random.nextDouble() < Math.exp(-Math.hypot(k, l) / 3),
                            (k, l) -> Math.abs(l) < 3 || l % 4 == 0,
                            (k, l) -> k * l == 0 || k * k == l * l);
            for (BiPredicate<Integer, Integer> design : designs) {
                assertEquals("[]", warningsOf(shape, design, false));
                assertTrue(warningsOf(shape, design, true).contains("ifftshift"));
            }
            assertEquals("[]", warningsOf(shape, (k, l) -> random.nextDouble() < 0.3, true));
        }
    }

    private static String warningsOf(
            ImageShape shape, BiPredicate<Integer, Integer> design, boolean centred) {
        boolean[] kept = new boolean[shape.size()];
        for (int n = 0; n < kept.length; n++) {
            int k = n / shape.width() - shape.height() / 2;
            int l = n % shape.width() - shape.width() / 2;
            int unshifted =
                    shape.index(
                            Math.floorMod(k, shape.height()), Math.floorMod(l, shape.width()), 0);
            kept[centred ? n : unshifted] = design.test(k, l);
        }
        return Operator.fourier(shape, kept).map().warnings(new float[0], Verdict.GOOD).toString();
    }

    @Test
    void aKernelThatDoesNotSumToOneIsNamedUnlessTheFitClearsIt() {
        Operator mean = Operator.blur(ImageShape.grey(8, 8), new float[][] {{0.5f, 0.5f}});
        Operator sum = Operator.blur(ImageShape.grey(8, 8), new float[][] {{1, 1}});
        Likelihood known = Likelihood.gaussian(0.01);
        assertTrue(noteOf(mean, sum, known).contains("sums to 2"));
        assertTrue(noteOf(mean, sum, Likelihood.gaussianOfUnknownNoise()).contains("sums to 2"));
        assertEquals("", noteOf(sum, sum, known));
        assertEquals("", noteOf(mean, mean, Likelihood.gaussianOfUnknownNoise()));
        String poorFit = noteOf(sum, mean, known);
        assertTrue(!poorFit.isEmpty() && !poorFit.contains("kernel"), poorFit);
    }

    @Test
    void fourierDataThatWereNotMeasuredAreNoticed() {
        Operator all = Operator.fourier(ImageShape.grey(8, 8), Networks.mask(new Random(1), 64, 1));
        float[][] realParts = new float[128][128];
        for (int i = 0; i < 128; i += 2) {
            realParts[i][i] = 1;
        }
        Likelihood noise = Likelihood.gaussian(0.01);
        assertEquals("", noteOf(all, all, noise));
        String note = noteOf(all.then(Operator.matrix(realParts)), all, noise);
        assertTrue(note.contains("exactly zero"), note);
        float[][] unscaled = new float[128][128];
        IntStream.range(0, 128).forEach(i -> unscaled[i][i] = 8);
        assertTrue(noteOf(all.then(Operator.matrix(unscaled)), all, noise).contains("ortho"));
    }

    private static String noteOf(Operator actual, Operator assumed, Likelihood likelihood) {
        Generator generator = Networks.random(1, Activations.RELU, Activations.SIGMOID, 3, 20, 64);
        float[] values = actual.apply(generator.generate(new float[] {1, -1, 0.5f}));
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optOperator(assumed)
                        .optLikelihood(likelihood)
                        .build()) {
            return problem.solve(Measurement.of(values)).note();
        }
    }

    @Test
    void aWrongPairIsRefusedByNameWhenTheProblemIsPrepared() {
        assertPairRefused("'mine' fails the adjoint identity", x -> x.cumSum(1), y -> y.cumSum(1));
        assertPairRefused("adjoint identity", x -> x.mul(2), y -> y.div(2));
        assertPairRefused("adjoint identity", x -> x, y -> y.mul(1.01));
        assertPairRefused("adjoint identity", x -> x.add(1), y -> y);
        assertPairRefused("adjoint identity", x -> x.clip(0, 1), y -> y.clip(0, 1));
        assertPairRefused("not finite", NDArray::sqrt, y -> y);
        assertPairRefused("alone", x -> x.div(x.size(0)), y -> y.div(y.size(0)));
        assertPairRefused("(1, 12), but gave (12)", NDArray::squeeze, y -> y);
        assertPairRefused(
                "adjoint function of the operator 'mine' failed", x -> x, y -> y.reshape(7));
        assertRefused(
                "no batch axis",
                () -> Operator.of("mine", new Shape(-1, 12), new Shape(12), x -> x, y -> y));
    }

    @Test
    void aUsersFunctionsLeaveNothingOnTheirConstantsManager() {
        try (NDManager manager = NDManager.newBaseManager()) {
            NDArray weights = manager.create(IMAGE);
            Operator weigh =
                    Operator.of("weigh", new Shape(12), new Shape(12), weights::mul, weights::mul);
            assertEquals(144, weigh.apply(IMAGE)[11]);
            assertEquals(List.of(weights), manager.getManagedArrays());
        }
    }

    private static void assertPairRefused(
            String words, Operator.BatchFunction apply, Operator.BatchFunction adjoint) {
        Operator operator =
                Operator.downsample(ImageShape.grey(3, 4), 1)
                        .then(Operator.of("mine", new Shape(12), new Shape(12), apply, adjoint));
        Generator generator = Generator.ofPrior(Prior.standardNormal(), 12);
        assertRefused(words, InverseProblem.builder(generator).optOperator(operator)::build);
    }

    private static void assertRefused(String words, Executable action) {
        String message = assertThrows(IllegalArgumentException.class, action).getMessage();
        assertTrue(message.contains(words), message);
    }
}
