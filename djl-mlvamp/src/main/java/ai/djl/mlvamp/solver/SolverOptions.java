package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/**
 * How to solve. The defaults adapt to the problem. Immutable.
 *
 * <pre>{@code
 * SolverOptions options = SolverOptions.builder().optSamples(20).optThreads(4).build();
 * List<Posterior> posteriors = problem.solve(measurements, options);
 * }</pre>
 */
public final class SolverOptions implements Serializable {

    private static final long serialVersionUID = 1L;
    private static final int MAX_STEPS = 10_000_000;

    /** The solvers. */
    public enum Method {
        /** ML-VAMP and its refinement on a dense chain, and otherwise the sampled {@link Route}. */
        MLVAMP,
        /** The posterior's mode by Adam: a baseline, with no uncertainty. */
        ADAM,
        /** Stochastic gradient Langevin dynamics: a slow, accurate baseline. */
        SGLD
    }

    /** A copy that nothing changes. */
    private final Builder set;

    private SolverOptions(Builder set) {
        this.set = set;
        Method method = set.method;
        boolean passesMessages = method == Method.MLVAMP;
        refuseIf(!passesMessages && refineSteps().orElse(0) > 0, "refineSteps");
        refuseIf(!passesMessages && set.damping != null, "damping");
        refuseIf(!passesMessages && set.tolerance != null, "tolerance");
        refuseIf(!passesMessages && set.trace, "trace");
        refuseIf(!passesMessages && set.starts != null, "starts");
        refuseIf(passesMessages && set.learningRate != null, "learningRate");
        refuseIf(method != Method.ADAM && set.restarts > 0, "restarts");
        refuseIf(method == Method.ADAM && set.samples > 0, "samples");
        refuseIf(method == Method.ADAM && set.candidates.length > 0, "candidates");
    }

    /** Returns the default options. */
    public static SolverOptions defaults() {
        return builder().build();
    }

    /** Returns a builder that starts from the defaults. */
    public static Builder builder() {
        return new Builder();
    }

    /** Returns a builder that starts from these options. */
    public Builder toBuilder() {
        return set.copy();
    }

    /** Returns the number of posterior samples for each row. */
    public int samples() {
        return set.samples;
    }

    /** Returns the most rows that share a matrix product. */
    public int batchSize() {
        return set.batchSize;
    }

    /** Returns the number of threads that one call may use. */
    public int threads() {
        return set.threads;
    }

    /** Returns whether results hold the means and the standard deviations of the hidden stages. */
    public boolean hiddenStages() {
        return set.hiddenStages;
    }

    /** Returns whether damage that no mask marks is looked for. */
    public boolean findsDamage() {
        return set.findDamage;
    }

    /** Returns whether observed values are kept as they were given, if that was set. */
    public Optional<Boolean> keepObserved() {
        return Optional.ofNullable(set.keepObserved);
    }

    /** Returns copies of the labels that are tried for a row that has none. */
    public List<float[]> candidates() {
        return Arrays.stream(set.candidates).map(float[]::clone).toList();
    }

    /** Returns the solver. */
    public Method method() {
        return set.method;
    }

    /** Returns the limit on iterations, if it was set. */
    public OptionalInt iterations() {
        return optional(set.iterations);
    }

    /** Returns the limit on refinement steps, if it was set. */
    public OptionalInt refineSteps() {
        return optional(set.refineSteps);
    }

    /** Returns the limit on starts, if it was set. */
    public OptionalInt starts() {
        return optional(set.starts);
    }

    /** Returns ML-VAMP's fixed step, if it was set. */
    public OptionalDouble damping() {
        return optional(set.damping);
    }

    /** Returns the change that stops a row, if it was set. */
    public OptionalDouble tolerance() {
        return optional(set.tolerance);
    }

    /** Returns the step size of Adam or SGLD, if it was set. */
    public OptionalDouble learningRate() {
        return optional(set.learningRate);
    }

    /** Returns how many more times Adam starts afresh. */
    public int restarts() {
        return set.restarts;
    }

    /** Returns whether results hold {@link Posterior#latentTrace()}. */
    public boolean trace() {
        return set.trace;
    }

    /** Returns the seed of random starts and samples. */
    public long seed() {
        return set.seed;
    }

    /** Returns whether a bad measurement gets a status, instead of failing the whole call. */
    public boolean skipBadRows() {
        return set.skipBadRows;
    }

    private void refuseIf(boolean misplaced, String name) {
        if (misplaced) {
            throw Faults.of(
                    "%s does not apply to the %s solver; leave it out",
                    name, set.method.name().toLowerCase(Locale.ROOT));
        }
    }

    private static OptionalInt optional(@Nullable Integer value) {
        return value == null ? OptionalInt.empty() : OptionalInt.of(value);
    }

    private static OptionalDouble optional(@Nullable Double value) {
        return value == null ? OptionalDouble.empty() : OptionalDouble.of(value);
    }

    /** Assembles {@link SolverOptions}. A value out of range is refused at once. */
    public static final class Builder implements Cloneable, Serializable {
        private static final long serialVersionUID = 1L;

        private Method method = Method.MLVAMP;
        private @Nullable Integer iterations;
        private @Nullable Integer refineSteps;
        private @Nullable Double damping;
        private @Nullable Double tolerance;
        private @Nullable Double learningRate;
        private @Nullable Integer starts;
        private int restarts;
        private int samples;
        private int batchSize = 128;
        private int threads = 1;
        private long seed;
        private boolean trace;
        private boolean skipBadRows;
        private boolean hiddenStages;
        private boolean findDamage;
        private @Nullable Boolean keepObserved;
        private float[][] candidates = {};

        private Builder() {}

        /** Picks the solver. */
        public Builder optMethod(Method method) {
            this.method = method;
            return this;
        }

        /**
         * Sets the most ML-VAMP iterations, or the number of Adam or SGLD steps. On the sampled
         * route it stands in for {@link #optRefineSteps}.
         */
        public Builder optIterations(int iterations) {
            this.iterations = Checks.between("iterations", iterations, 1, MAX_STEPS);
            return this;
        }

        /**
         * Sets the most refinement or sampled steps from each start; 0 gives the paper's plain
         * ML-VAMP.
         */
        public Builder optRefineSteps(int steps) {
            refineSteps = Checks.between("refineSteps", steps, 0, MAX_STEPS);
            return this;
        }

        /** Fixes ML-VAMP's step, where 1 is undamped. By default it adapts to each row. */
        public Builder optDamping(double step) {
            if (!(step > 0 && step <= 1)) {
                throw new IllegalArgumentException(
                        "damping must be above 0 and at most 1, but is " + step);
            }
            damping = step;
            return this;
        }

        /** Sets the change, in posterior standard deviations, that stops a row; 0 never does. */
        public Builder optTolerance(double tolerance) {
            this.tolerance = Checks.nonNegative("tolerance", tolerance);
            return this;
        }

        /** Fixes the step size of Adam or SGLD. */
        public Builder optLearningRate(double rate) {
            learningRate = Checks.positive("learningRate", rate);
            return this;
        }

        /**
         * Sets the most starts for each row, whose distinct modes are mixed by their evidence. By
         * default the number suits the model, and a row that fits poorly gets more.
         */
        public Builder optStarts(int starts) {
            this.starts = Checks.between("starts", starts, 1, 256);
            return this;
        }

        /** Sets how many more times Adam starts afresh; the best end is kept. */
        public Builder optRestarts(int restarts) {
            this.restarts = Checks.between("restarts", restarts, 0, 1000);
            return this;
        }

        /** Sets the number of posterior samples for each row. */
        public Builder optSamples(int samples) {
            this.samples = Checks.between("samples", samples, 0, 10_000);
            return this;
        }

        /** Sets the most rows that share a matrix product. */
        public Builder optBatchSize(int rows) {
            batchSize = Checks.between("batchSize", rows, 1, 4096);
            return this;
        }

        /** Sets the number of threads that one call splits its batches across. */
        public Builder optThreads(int threads) {
            // OpenBLAS ends the process at about 640 callers.
            this.threads = Checks.between("threads", threads, 1, 512);
            return this;
        }

        /** Sets the seed of random starts and samples. */
        public Builder optSeed(long seed) {
            this.seed = seed;
            return this;
        }

        /** Sets whether to keep ML-VAMP's latent after each half-iteration. */
        public Builder optTrace(boolean trace) {
            this.trace = trace;
            return this;
        }

        /**
         * Sets whether to find {@link Posterior#hiddenStages()} for any generator, with their
         * spread. It costs about 2,500 forward and backward passes for each row.
         */
        public Builder optHiddenStages(boolean wanted) {
            hiddenStages = wanted;
            return this;
        }

        /**
         * Sets whether to look for wrong values that no mask marks, which takes several solves.
         *
         * @param wanted whether results hold {@link Posterior#damage()}, and repair such values
         * @return this builder
         */
        public Builder optFindDamage(boolean wanted) {
            findDamage = wanted;
            return this;
        }

        /**
         * Sets whether values that are seen directly come back in {@link Posterior#restored()} as
         * they were given, or else denoised. By default they are denoised if their noise is stated.
         */
        public Builder optKeepObserved(boolean keep) {
            keepObserved = keep;
            return this;
        }

        /**
         * Sets the labels, of which an unknown one is right, for the rows that have no condition.
         * The results are then over their mixture.
         *
         * @param labels a conditional generator's label inputs, which are all equally likely
         *     beforehand. The default is every class, if the label is a class index.
         * @return this builder
         */
        public Builder optCandidates(float[]... labels) {
            Checks.between("The number of candidates", labels.length, 1, 4096);
            candidates =
                    Arrays.stream(labels)
                            .map(label -> Checks.finite("candidates", label.clone()))
                            .toArray(float[][]::new);
            return this;
        }

        /** Sets whether a bad measurement gets a status, instead of failing the whole call. */
        public Builder optSkipBadRows(boolean skip) {
            skipBadRows = skip;
            return this;
        }

        /**
         * Builds the options.
         *
         * @throws IllegalArgumentException if an option does not apply to the solver
         */
        public SolverOptions build() {
            return new SolverOptions(copy());
        }

        private Builder copy() {
            try {
                return (Builder) super.clone();
            } catch (CloneNotSupportedException e) {
                throw new AssertionError(e);
            }
        }
    }
}
