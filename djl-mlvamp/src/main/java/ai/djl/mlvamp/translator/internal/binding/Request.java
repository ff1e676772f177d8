package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import java.io.IOException;
import java.util.List;
import java.util.function.BiConsumer;

/**
 * One input, decoded. It solves nothing, so its owner can batch it with others.
 *
 * @param measurements its problems
 * @param reply what turns their posteriors into the output
 */
public record Request<O>(List<Measurement> measurements, Reply<O> reply) {

    /** Builds an output. */
    public interface Reply<O> {
        /**
         * Returns the output, and passes on the topic and text of each warning that it cannot hold.
         */
        O from(List<Posterior> posteriors, BiConsumer<String, String> warnings) throws IOException;
    }

    /** Converts an output. */
    public interface Conversion<O, T> {
        /** Returns the converted output. */
        T apply(O output) throws IOException;
    }

    /** Returns the request with its output converted further. */
    public <T> Request<T> map(Conversion<O, T> conversion) {
        return new Request<>(
                measurements,
                (posteriors, warnings) -> conversion.apply(reply.from(posteriors, warnings)));
    }
}
