package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.util.Progress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Takes measurements to their posteriors, from any number of threads. An {@link InverseProblem}
 * does so for signals of its generator's size. Other inverters wrap one, to slide it over larger
 * data, to search for damage or to calibrate its variances.
 */
@FunctionalInterface
public interface Inverter extends AutoCloseable {

    /**
     * Inverts measurements. The other rows affect only a row's rounding.
     *
     * @param measurements the rows, each with its own mask
     * @param options how to solve
     * @param progress told of the work that is done, or null
     * @return a posterior for each measurement, in order
     * @throws BadMeasurementException if a row does not suit, unless the options skip bad rows
     * @throws java.util.concurrent.CancellationException if the thread is interrupted; its flag
     *     stays set
     */
    List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress);

    /** Inverts measurements, with no report of progress. */
    default List<Posterior> solve(List<Measurement> measurements, SolverOptions options) {
        return solve(measurements, options, null);
    }

    /** Inverts one measurement with the default options. */
    default Posterior solve(Measurement measurement) {
        return solve(List.of(measurement), SolverOptions.defaults()).get(0);
    }

    /** Lets go of the work arrays sooner than the garbage collector would. */
    @Override
    default void close() {}
}
