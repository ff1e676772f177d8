package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import java.io.IOException;
import java.util.List;

/**
 * One input, decoded.
 *
 * @param measurements its problems
 * @param reply what turns their posteriors into the output
 */
record Request<O>(List<Measurement> measurements, Reply<O> reply) {

    /** Builds an output. */
    interface Reply<O> {
        O from(List<Posterior> posteriors) throws IOException;
    }

    /** Converts an output. */
    interface Conversion<O, T> {
        T apply(O output) throws IOException;
    }

    /** Returns the request with its output converted further. */
    <T> Request<T> map(Conversion<O, T> conversion) {
        return new Request<>(measurements, posteriors -> conversion.apply(reply.from(posteriors)));
    }
}
