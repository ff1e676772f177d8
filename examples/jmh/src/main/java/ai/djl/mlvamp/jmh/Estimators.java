package ai.djl.mlvamp.jmh;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.LogitBelief;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Prior;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;

/** The elementwise kernels, in nanoseconds for each unit. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
@OperationsPerInvocation(Estimators.UNITS)
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 3, time = 1)
@Fork(1)
public class Estimators {

    static final int UNITS = 784;

    private final float[] forward = Prior.standardNormal().sample(UNITS, new SplittableRandom(1));
    private final float[] reverse = Prior.standardNormal().sample(UNITS, new SplittableRandom(2));
    private final Moments moments = new Moments();
    private final LogitBelief logit = new LogitBelief();

    /** An activation's estimator. */
    @State(Scope.Thread)
    public static class Unit {

        /** The activation. */
        @Param({"relu", "relu6", "sigmoid", "elu"})
        public String activation = "relu";

        private Estimator estimator = Estimator.of(Activations.RELU);

        /** Builds the estimator. */
        @Setup
        public void setUp() {
            estimator = Estimator.of(Activations.parse(activation).orElseThrow());
        }
    }

    /** ML-VAMP's belief at an activation. */
    @Benchmark
    public double belief(Unit unit) {
        double sum = 0;
        for (int i = 0; i < UNITS; i++) {
            unit.estimator.belief(forward[i], 3, reverse[i], 2, moments);
            sum += moments.inputMean() + moments.outputVariance();
        }
        return sum;
    }

    /** The refinement's moments at an activation. */
    @Benchmark
    public double smooth(Unit unit) {
        double sum = 0;
        for (int i = 0; i < UNITS; i++) {
            unit.estimator.smooth(forward[i], 0.3, moments);
            sum += moments.outputMean() + moments.outputVariance() + moments.bend();
        }
        return sum;
    }

    /** The belief at a Bernoulli output. */
    @Benchmark
    public double bernoulli() {
        double sum = 0;
        for (int i = 0; i < UNITS; i++) {
            logit.estimate(6 * forward[i], 9, reverse[i] > 1 ? 1 : 0, moments);
            sum += moments.inputMean() + moments.inputVariance();
        }
        return sum;
    }
}
