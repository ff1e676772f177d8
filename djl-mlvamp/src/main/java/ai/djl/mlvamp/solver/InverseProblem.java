package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.problem.Sensor;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.measure.ForwardModel;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.IntConsumer;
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
public final class InverseProblem implements AutoCloseable {

    private final Generator generator;
    private final Likelihood likelihood;
    private final Problem problem;
    private final SolverPool pool;

    private InverseProblem(Builder builder) {
        generator = Calibration.withPrior(builder.generator);
        likelihood = builder.likelihood();
        problem = builder.problem();
        pool = new SolverPool(problem);
    }

    /** Returns a builder for measurements of a generator's output. */
    public static Builder builder(Generator generator) {
        return new Builder(generator);
    }

    /** Returns the generator. */
    public Generator generator() {
        return generator;
    }

    /** Returns the likelihood, as given or chosen. */
    public Likelihood likelihood() {
        return likelihood;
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

    /** Returns measured values of a signal, drawing the likelihood's noise. */
    public float[] simulate(float[] signal, RandomGenerator random) {
        Checks.length("signal", Checks.finite("signal", signal).length, generator.outputSize());
        return problem.output.draw(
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
        return Routing.choose(problem, options);
    }

    /** Inverts one measurement with the default options. */
    public Posterior solve(Measurement measurement) {
        return solve(List.of(measurement), SolverOptions.defaults()).get(0);
    }

    /** Inverts measurements; see {@link #solve(List, SolverOptions, Progress)}. */
    public List<Posterior> solve(List<Measurement> measurements, SolverOptions options) {
        return solve(measurements, options, null);
    }

    /**
     * Inverts measurements, in batches. The other rows affect only a row's rounding.
     *
     * @param progress told of each finished batch, through {@link Progress#increment}
     * @return a posterior for each measurement, in order
     * @throws BadMeasurementException before any work, unless the options skip bad rows
     * @throws java.util.concurrent.CancellationException if the thread is interrupted; its flag
     *     stays set
     */
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        Route route = route(options);

        List<Observation> rows = new ArrayList<>(measurements.size());
        Map<Integer, Posterior> refused = new HashMap<>();
        int index = 0;
        for (Measurement measurement : measurements) {
            try {
                rows.add(
                        problem.observe(
                                measurement, route == Route.MLVAMP || route == Route.REFINED));
            } catch (IllegalArgumentException e) {
                String reason = String.valueOf(e.getMessage());
                if (!options.skipBadRows()) {
                    throw new BadMeasurementException(index, measurements.size(), reason);
                }
                refused.put(index, new Posterior(route, generator, reason));
            }
            index++;
        }
        IntConsumer finished =
                count -> {
                    if (progress != null && count > 0) {
                        synchronized (progress) {
                            progress.increment(count);
                        }
                    }
                };
        finished.accept(refused.size());
        Iterator<Posterior> solved = pool.solve(rows, route, options, finished).iterator();
        List<Posterior> results = new ArrayList<>(index);
        for (int i = 0; i < index; i++) {
            Posterior refusal = refused.get(i);
            results.add(refusal == null ? solved.next() : refusal);
        }
        return results;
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

        private final Generator generator;
        private @Nullable Operator operator;
        private @Nullable Likelihood likelihood;
        private BiFunction<Sensor, Network, Sensor> nonlinear = (sensor, network) -> sensor;
        private boolean hasForwardModel;

        private Builder(Generator generator) {
            this.generator = generator;
        }

        /** Sets the operator; by default the signal is seen directly. */
        public Builder optOperator(Operator operator) {
            this.operator = operator;
            return this;
        }

        /** Sets a measurement of your own, which follows the operator if there is one. */
        public Builder optForwardModel(ForwardModel model) {
            nonlinear = (sensor, network) -> sensor.then(model, network);
            hasForwardModel = true;
            return this;
        }

        /** Sets a network as that measurement. What it calls its latent is here the signal. */
        public Builder optMeasuringNetwork(Generator model) {
            nonlinear = (sensor, network) -> sensor.then(model);
            hasForwardModel = true;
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
            return new InverseProblem(this);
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
            return new Problem(
                    network,
                    nonlinear.apply(Sensor.linear(generator, operator), network),
                    likelihood());
        }

        private Likelihood likelihood() {
            if (likelihood != null) {
                return likelihood;
            }
            boolean logistic = LogisticSmoothing.gain(generator.outputActivation()) > 0;
            boolean byColumn =
                    generator.graph().map(Graph::hasLogVariance).orElse(false)
                            || new Calibration(generator).get(Calibration.Part.NOISE).length > 1;
            return logistic && operator == null && !hasForwardModel && !byColumn
                    ? Likelihood.bernoulliWithGround()
                    : Likelihood.gaussianOfUnknownNoise();
        }
    }
}
