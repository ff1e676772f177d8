package ai.djl.mlvamp.internal.belief;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Quadrature;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.IntStream;
import org.apache.commons.numbers.gamma.Erfc;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
class EstimatorTest {

    private static final double[] PRECISIONS = {1e-8, 1e-3, 1, 1e3, 1e8};
    private static final double[] DISTANCES = {-40, -6, -0.7, 0, 2, 17, 40};

    private final Moments got = new Moments();

    private static Activation named(String name) {
        return Activations.parse(name).orElseThrow();
    }

    private static Quadrature.Result belief(
            DoubleUnaryOperator f, List<Double> kinks, double r, double g, double q, double h) {
        List<Double> landmarks = new ArrayList<>(kinks);
        landmarks.addAll(List.of(r, 0.0, q, -q));
        return Quadrature.moments(
                x -> -0.5 * (g * (x - r) * (x - r) + h * Math.pow(f.applyAsDouble(x) - q, 2)),
                f,
                100 / Math.sqrt(g) + 100,
                landmarks);
    }

    /** By Stein's lemma, E f'' = E f'·(x − mean) / variance. */
    private static double meanBend(Activation f, double mean, double variance) {
        return belief(
                        x -> (f.slope(x) - f.slope(mean)) * (x - mean) / variance,
                        f.kinks(),
                        mean,
                        1 / variance,
                        0,
                        0)
                .outputMean();
    }

    private void assertInput(Quadrature.Result want, double tolerance, String where) {
        assertEquals(
                want.mean(),
                got.inputMean,
                tolerance * Math.sqrt(want.variance()),
                "mean at " + where);
        assertEquals(
                want.variance(),
                got.inputVariance,
                tolerance * want.variance(),
                "variance at " + where);
    }

    private void assertOutput(
            Quadrature.Result want, double tolerance, double floor, String where) {
        double variance = want.outputVariance() + floor;
        assertEquals(
                want.outputMean(),
                got.outputMean,
                tolerance * Math.sqrt(variance),
                "output mean at " + where);
        assertEquals(
                want.outputVariance(),
                got.outputVariance,
                tolerance * variance,
                "output variance at " + where);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "identity",
                "relu",
                "leaky_relu:0.2",
                "leaky_relu:-1",
                "relu6",
                "clip:-inf:1",
                "hard_sigmoid"
            })
    void piecewiseLinearBeliefsAreExactFarIntoTheTails(String name) {
        Activation f = named(name);
        Estimator estimator = Estimator.of(f);
        for (double g : PRECISIONS) {
            for (double h : PRECISIONS) {
                for (double before : DISTANCES) {
                    for (double after : new double[] {-40, -1, 0.3, 40}) {
                        double r = before / Math.sqrt(g);
                        double q = f.value(0) + after / Math.sqrt(h);
                        estimator.belief(r, g, q, h, got);
                        Quadrature.Result want = belief(f::value, f.kinks(), r, g, q, h);
                        String where = List.of(r, g, q, h).toString();
                        assertInput(want, 1e-4, where);
                        assertOutput(want, 1e-4, 1e-5 / (g + h), where);
                    }
                }
            }
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "sigmoid",
                "tanh",
                "elu",
                "elu:2",
                "softplus",
                "gelu",
                "gelu_tanh",
                "silu",
                "mish",
                "hard_swish",
                "selu"
            })
    void fitsStayWithinTheirStatedDistanceOfTheCurve(String name) {
        Activation f = named(name);
        for (double precision : new double[] {1e-8, 100, 1e4, 1e6, 1e8}) {
            Pieces fit = new CurveEstimator(f).fitFor(precision).pieces();
            double allowed = Math.min(4e-3, Math.max(4e-6, 0.02 / Math.sqrt(precision)));
            for (double x = -60; x < 60; x += 0.0037) {
                assertEquals(f.value(x), fit.value(x), allowed);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"sigmoid", "tanh", "elu", "softplus", "gelu", "silu"})
    void curvedBeliefsAreExactForTheirFitFarIntoTheTails(String name) {
        CurveEstimator estimator = new CurveEstimator(named(name));
        for (double g : new double[] {1e-8, 1, 1e8}) {
            for (double h : new double[] {1e-8, 1, 1e8}) {
                Pieces fit = estimator.fitFor(g + h).pieces();
                for (double before : new double[] {-40, 0.4, 40}) {
                    for (double after : new double[] {-40, 1, 40}) {
                        double r = before / Math.sqrt(g);
                        double q = 0.3 + after / Math.sqrt(h);
                        estimator.belief(r, g, q, h, got);
                        List<Double> knots =
                                fit.count() > 40
                                        ? List.of()
                                        : IntStream.range(1, fit.count())
                                                .mapToObj(fit::low)
                                                .toList();
                        Quadrature.Result want = belief(fit::value, knots, r, g, q, h);
                        assertInput(want, 2e-3, List.of(r, g, q, h).toString());
                        assertOutput(want, 2e-3, 1e-5 / (g + h), List.of(r, g, q, h).toString());
                    }
                }
            }
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "sigmoid",
                "tanh",
                "elu",
                "softplus",
                "gelu",
                "gelu_tanh",
                "silu",
                "mish",
                "hard_swish",
                "selu"
            })
    void curvedBeliefsMatchTheTrueCurveOnConsistentMessages(String name) {
        Activation f = named(name);
        Estimator estimator = Estimator.of(f);
        Random random = new Random(1);
        for (int i = 0; i < 150; i++) {
            double g = Math.pow(10, -1 + 6 * random.nextDouble());
            double h = Math.pow(10, -2 + 7 * random.nextDouble());
            double x = 2 * random.nextGaussian();
            double r = x + random.nextGaussian() / Math.sqrt(g);
            double q = f.value(x) + random.nextGaussian() / Math.sqrt(h);
            estimator.belief(r, g, q, h, got);
            assertInput(
                    belief(f::value, f.kinks(), r, g, q, h), 0.05, List.of(r, g, q, h).toString());
        }
    }

    @ParameterizedTest
    @CsvSource({
        "identity,1e-6",
        "relu,1e-6",
        "leaky_relu:0.3,1e-6",
        "relu6,1e-6",
        "hard_sigmoid,1e-6",
        "sigmoid,3e-4",
        "tanh,1e-3",
        "elu,2e-2",
        "softplus,3e-3",
        "gelu,3e-3",
        "silu,3e-3"
    })
    void smoothingMatchesQuadrature(String name, double tolerance) {
        Activation f = named(name);
        Estimator estimator = Estimator.of(f);
        for (double variance : new double[] {1e-8, 1e-3, 0.02, 0.5, 1.1, 9, 60, 1e4, 1e8}) {
            double sd = Math.sqrt(variance);
            for (double mean : new double[] {-40 * sd, -3, -0.6 * sd, 0.1, 2 * sd, 40 * sd}) {
                estimator.smooth(mean, variance, got);
                Quadrature.Result value = belief(f::value, f.kinks(), mean, 1 / variance, 0, 0);
                // By Stein's lemma, E f' = E f·(x − mean) / variance, and likewise for E f''.
                double slope =
                        belief(
                                        x -> (f.value(x) - f.value(mean)) * (x - mean) / variance,
                                        f.kinks(),
                                        mean,
                                        1 / variance,
                                        0,
                                        0)
                                .outputMean();
                double bend = meanBend(f, mean, variance);
                String where = mean + ", " + variance;
                assertEquals(
                        value.outputMean(),
                        got.outputMean,
                        tolerance * (1 + Math.sqrt(value.outputVariance())),
                        where);
                assertEquals(
                        value.outputVariance(),
                        got.outputVariance,
                        3 * tolerance * (Math.min(variance, 1) + value.outputVariance()),
                        where);
                assertEquals(slope, got.slope, tolerance, where);
                assertEquals(
                        bend,
                        got.bend,
                        5e-3 / sd * (f.kinks().isEmpty() ? 0 : 1) + 2 * tolerance,
                        where);
            }
        }
    }

    @Test
    void logitBeliefMatchesQuadratureOnAndOffItsTable() {
        LogitBelief logit = new LogitBelief();
        for (double variance :
                new double[] {1e-8, 1e-3, 0.3, 2.7, 31, 47, 420, 899, 901, 1e5, 1e8}) {
            for (double distance : new double[] {-40, -9.3, -4, -1.3, 0, 0.21, 3, 17, 40}) {
                for (double y : new double[] {0, 0.004, 0.3, 0.5, 1}) {
                    double r = distance * Math.sqrt(variance);
                    logit.estimate(r, variance, y, got);
                    DoubleUnaryOperator density =
                            u ->
                                    y * u
                                            - Activations.SOFTPLUS.value(u)
                                            - 0.5 * (u - r) * (u - r) / variance;
                    assertInput(
                            Quadrature.moments(
                                    density,
                                    u -> u,
                                    100 * Math.sqrt(variance) + 100,
                                    List.of(r, 0.0)),
                            5e-4,
                            List.of(r, variance, y).toString());
                }
            }
        }
    }

    @Test
    void mixtureBeliefMatchesQuadrature() {
        MixtureBelief belief =
                new MixtureBelief(
                        (MixturePrior)
                                Prior.mixture(
                                        new double[] {0.2, 0.8},
                                        new double[] {-2, 1},
                                        new double[] {0.1, 1.5}));
        DoubleUnaryOperator prior =
                z -> {
                    double a = Math.log(0.2 / 0.1) - 0.5 * Math.pow((z + 2) / 0.1, 2);
                    double b = Math.log(0.8 / 1.5) - 0.5 * Math.pow((z - 1) / 1.5, 2);
                    return b + Activations.SOFTPLUS.value(a - b);
                };
        for (double g : PRECISIONS) {
            for (double distance : DISTANCES) {
                double r = distance / Math.sqrt(g);
                belief.estimate(r, g, got);
                assertInput(
                        Quadrature.moments(
                                z -> prior.applyAsDouble(z) - 0.5 * g * (z - r) * (z - r),
                                z -> z,
                                100,
                                List.of(-2.0, 1.0)),
                        1e-5,
                        r + ", " + g);
            }
        }
        double slope = (prior.applyAsDouble(-1.8 - 1e-6) - prior.applyAsDouble(-1.8 + 1e-6)) / 2e-6;
        belief.penalty(-1.8, got);
        assertEquals(slope, got.slope, 1e-5);
    }

    @Test
    void aPointMassIsTheLimitOfANarrowGaussian() {
        MixtureBelief spike = new MixtureBelief((MixturePrior) Prior.bernoulliGaussian(0.1, 2));
        DoubleUnaryOperator prior =
                z ->
                        Math.log(
                                0.9 / 1e-7 * Math.exp(-0.5 * z * z / 1e-14)
                                        + 0.1 / 2 * Math.exp(-z * z / 8));
        for (double r : new double[] {-3, 0, 0.5, 1.1}) {
            spike.estimate(r, 9, got);
            assertInput(
                    Quadrature.moments(
                            z -> prior.applyAsDouble(z) - 4.5 * (z - r) * (z - r),
                            z -> z,
                            20,
                            List.of(0.0, r)),
                    1e-5,
                    "r = " + r);
        }
    }

    @Test
    void theQuickSigmoidsKeepTheirAccuracy() {
        for (double x = -30; x < 30; x += 0.00071) {
            float plain = Logistic.values(1, new float[] {(float) x}, 1)[0];
            assertEquals(Activations.SIGMOID.value(x), plain, 1e-6);
            float half = (float) x / 2;
            float p = Logistic.values(2, new float[] {half}, 1)[0];
            assertEquals(Activations.SIGMOID.value(2 * half), p, 1e-6);
            assertTrue(p > 0 && p <= 1);
        }
    }

    @Test
    void normalCdfKeepsItsRelativeAccuracy() {
        for (double t = -37; t < 9; t += 0.0173) {
            double exact = Erfc.value(-t / Math.sqrt(2)) / 2;
            assertEquals(exact, Normal.cdf(t), 1e-8 * exact);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "relu",
                "leaky_relu",
                "relu6",
                "hard_sigmoid",
                "sigmoid",
                "tanh",
                "elu:0.5",
                "softplus",
                "gelu",
                "gelu_tanh",
                "silu",
                "mish",
                "hard_swish",
                "selu"
            })
    void slopesMatchFiniteDifferences(String name) {
        Activation f = named(name);
        for (double x = -8.05; x < 8; x += 0.1) {
            assertEquals((f.value(x + 1e-6) - f.value(x - 1e-6)) / 2e-6, f.slope(x), 1e-7);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"relu", "leaky_relu:0.3", "clip:-inf:1", "relu6", "sigmoid", "tanh"})
    void smoothingOfALayerMatchesQuadrature(String name) {
        Activation f = named(name);
        Random random = new Random(2);
        int count = 60;
        float[] means = new float[count + 5];
        float[] variances = new float[count + 5];
        for (int n = 0; n < count; n++) {
            variances[n] = (float) Math.pow(10, -4 + 6 * random.nextDouble());
            means[n] =
                    (float)
                            (random.nextGaussian()
                                    * (n % 2 == 0 ? 6 : 2 * Math.sqrt(variances[n])));
        }
        Smoothed smoothed = new Smoothed(count);
        Estimator.of(f).smooth(means, variances, count, smoothed);
        for (int n = 0; n < count; n++) {
            double mean = means[n];
            double variance = variances[n];
            Quadrature.Result value = belief(f::value, f.kinks(), mean, 1 / variance, 0, 0);
            double slope = belief(f::slope, f.kinks(), mean, 1 / variance, 0, 0).outputMean();
            double bend = meanBend(f, mean, variance);
            double tolerance = f.isPiecewiseLinear() ? 3e-5 : 2e-3;
            double sd = f.isPiecewiseLinear() ? Math.sqrt(variance) : 1;
            String where = mean + ", " + variance;
            assertEquals(value.outputMean(), smoothed.mean[n], tolerance * sd + 1e-6, where);
            assertEquals(value.outputVariance(), smoothed.variance[n], tolerance * sd * sd, where);
            assertEquals(slope, smoothed.slope[n], tolerance, where);
            assertEquals(bend, smoothed.bend[n], tolerance / sd, where);
        }
    }

    @Test
    void quickSigmoidsMatchQuadratureAndTheExponential() {
        Activation f = Activations.SIGMOID;
        float[] means = {-90, -9, -2.5f, -0.1f, 0, 0.7f, 4, 12, 300};
        Smoothed smoothed = new Smoothed(means.length);
        for (float variance : new float[] {1e-6f, 0.3f, 5, 400}) {
            LogisticSmoothing.meansAndSlopes(
                    means, Vectors.filled(means.length, variance), means.length, smoothed);
            for (int n = 0; n < means.length; n++) {
                assertEquals(
                        belief(f::value, List.of(), means[n], 1 / variance, 0, 0).outputMean(),
                        smoothed.mean[n],
                        3e-4);
                assertEquals(
                        belief(f::slope, List.of(), means[n], 1 / variance, 0, 0).outputMean(),
                        smoothed.slope[n],
                        3e-4);
            }
        }
        float[] shrunk = new float[means.length];
        Logistic.shrunk(shrunk, Vectors.filled(means.length, 0.5f), 2, means, 1, means.length);
        for (int n = 0; n < means.length; n++) {
            assertEquals(1 / (1 + Math.exp(-means[n] - 0.5)), shrunk[n], 1e-6);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"relu", "leaky_relu:0.2", "relu6"})
    void beliefsOfALayerMatchQuadrature(String name) {
        Activation f = named(name);
        float[] forward = {-3, -0.2f, 0.4f, 5};
        float[] reverse = {1, -2, 0.3f, 7};
        for (boolean ofOutput : new boolean[] {false, true}) {
            float[] means = new float[forward.length];
            double left = Estimator.of(f).beliefs(forward, 0.7, reverse, 3, ofOutput, means);
            for (int i = 0; i < forward.length; i++) {
                Quadrature.Result want =
                        belief(f::value, f.kinks(), forward[i], 0.7, reverse[i], 3);
                assertEquals(ofOutput ? want.outputMean() : want.mean(), means[i], 1e-5);
                left -= ofOutput ? want.outputVariance() : want.variance();
            }
            assertEquals(0, left, 1e-5);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "elu,true",
        "softplus,true",
        "gelu,true",
        "silu,true",
        "mish,true",
        "sigmoid,false",
        "tanh,false"
    })
    void aHingeStandsOnlyForACurveThatIsNearOne(String name, boolean near) {
        Activation f = named(name);
        assertEquals(near, HingeFit.of(f).isPresent());
        for (double x = -4; x <= 4; x += 0.4) {
            Estimator.of(f).rough().belief(x, 1e8, 0, 0, got);
            assertEquals(f.value(x), got.outputMean, near ? 0.4 : 0.1, "at " + x);
        }
    }
}
