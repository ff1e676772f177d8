package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.ForwardModel;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.util.Progress;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A generator and a way of measuring its output, prepared once. It simulates measurements and
 * inverts them, under any mask, from any number of threads. The garbage collector frees its memory;
 * closing it lets go of the work arrays sooner.
 *
 * <pre>{@code
 * try (InverseProblem problem = InverseProblem.builder(generator).build()) {
 *     Posterior posterior = problem.solve(Measurement.of(pixels, observed));
 * }
 * }</pre>
 */
public final class InverseProblem implements Inverter {

    private final Generator generator;

    private final Problem problem;
    private final SolverPool pool;
    private final Inverter inverter;

    private InverseProblem(Generator generator, Problem problem) {
        this.generator = generator;
        this.problem = problem;
        pool = new SolverPool(problem);
        Inverter calibrated = new CalibratedInverter(pool, problem);
        inverter = new LabelSearch(new DamageSearch(calibrated, problem), generator);
    }

    /**
     * Returns a builder for measurements of a generator's output.
     *
     * @param generator the trained network to run backwards
     * @return a builder whose default is to see the output directly
     */
    public static Builder builder(Generator generator) {
        return new Builder(generator);
    }

    /** Returns the generator. */
    public Generator generator() {
        return generator;
    }

    /** Returns the likelihood, as given or chosen. */
    public Likelihood likelihood() {
        return problem.stated;
    }

    /** Returns the operator, unless the signal is seen directly. */
    public Optional<Operator> operator() {
        return Optional.ofNullable(problem.sensor.operator);
    }

    /** Returns whether a forward model, or a network, takes the measurements. */
    public boolean hasForwardModel() {
        return !problem.sensor.isLinear();
    }

    /** Returns the number of values in a measurement, hidden ones included. */
    public int measurementSize() {
        return problem.sensor.size;
    }

    /**
     * Measures a signal, drawing the likelihood's noise.
     *
     * @param signal one output of the generator
     * @param random the source of the noise
     * @return {@link #measurementSize()} values
     * @throws IllegalArgumentException if the noise level is not known
     */
    public float[] simulate(float[] signal, RandomGenerator random) {
        Checks.length("signal", Checks.finite("signal", signal).length, generator.outputSize());
        return problem.likelihood.draw(
                problem.sensor.measure(new float[][] {signal}, new Workspace())[0], random);
    }

    /**
     * Checks that options suit this problem, as every solve does.
     *
     * @throws IllegalArgumentException if they do not
     */
    public void check(SolverOptions options) {
        route(options);
    }

    /**
     * Returns the route that a solve with some options takes.
     *
     * @throws IllegalArgumentException if the options do not suit this problem
     */
    public Route route(SolverOptions options) {
        return pool.routing.choose(options);
    }

    /**
     * Inverts measurements, in batches. It tells the progress of each batch, through {@link
     * Progress#increment}, and gives that 0 at each pass through a large network.
     */
    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        return inverter.solve(measurements, options, progress);
    }

    /** Returns the same measurement of another generator of this size. */
    InverseProblem withGenerator(Generator other) {
        return new InverseProblem(
                other, new Problem(Network.of(other), problem.sensor, problem.stated));
    }

    Problem prepared() {
        return problem;
    }

    void checkRows(List<Measurement> measurements) {
        for (int r = 0; r < measurements.size(); r++) {
            try {
                problem.observe(measurements.get(r), false);
            } catch (IllegalArgumentException e) {
                throw new BadMeasurementException(
                        r, measurements.size(), String.valueOf(e.getMessage()));
            }
        }
    }

    /**
     * Refuses further solves, and lets go of the work arrays. Solves under way are not disturbed.
     */
    @Override
    public void close() {
        pool.close();
    }

    /** Describes a measurement, to prepare an {@link InverseProblem} or to predict its error. */
    public static final class Builder {

        private Generator generator;
        private @Nullable Operator operator;
        private @Nullable Likelihood likelihood;
        private BiFunction<Sensor, Network, Sensor> nonlinear = (sensor, network) -> sensor;

        private Builder(Generator generator) {
            this.generator = generator;
        }

        /**
         * Sets the latent's prior.
         *
         * @param prior what replaces the generator's own prior, which is usually N(0, I)
         * @return this builder
         * @throws IllegalArgumentException if the prior is for a latent of another size
         */
        public Builder optPrior(Prior prior) {
            generator = generator.toBuilder().optPrior(prior).build();
            return this;
        }

        /** Sets the operator; by default the signal is seen directly. */
        public Builder optOperator(Operator operator) {
            this.operator = operator;
            return this;
        }

        /** Sets a measurement of your own, which follows the operator if there is one. */
        public Builder optForwardModel(ForwardModel model) {
            nonlinear = (sensor, network) -> sensor.then(model, network);

            return this;
        }

        /** Sets a network as that measurement. What it calls its latent is here the signal. */
        public Builder optMeasuringNetwork(Generator model) {
            nonlinear = (sensor, network) -> sensor.then(model);

            return this;
        }

        /**
         * Sets the likelihood. The default is Bernoulli with a learned ground for a sigmoid or tanh
         * output that is seen directly, and otherwise Gaussian with a learned noise level.
         */
        public Builder optLikelihood(Likelihood likelihood) {
            this.likelihood = likelihood;
            return this;
        }

        /**
         * Prepares the problem. ML-VAMP's first solve then takes one SVD for each layer.
         *
         * @throws IllegalArgumentException if the parts do not fit each other
         */
        public InverseProblem build() {
            return new InverseProblem(generator, problem());
        }

        /**
         * Returns the state evolution of this problem.
         *
         * @throws IllegalArgumentException if the parts do not fit each other
         */
        public StateEvolution buildStateEvolution() {
            return new StateEvolution(problem(new Network(generator, false)));
        }

        Problem problem() {
            Problem.checkHeap(generator);
            return problem(Network.of(generator));
        }

        private Problem problem(Network network) {
            Sensor sensor = nonlinear.apply(Sensor.linear(generator, operator), network);
            if (likelihood != null) {
                return new Problem(network, sensor, likelihood);
            }
            return new Problem(
                    network,
                    sensor,
                    sensor.programs.isEmpty()
                            ? network.description.get().defaultLikelihood()
                            : Likelihood.gaussianOfUnknownNoise());
        }
    }
}
