package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.util.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One input, decoded. It solves nothing, so its owner can batch it with others.
 *
 * @param setup what solves it
 * @param measurements its problems
 * @param reply what turns their posteriors into the output
 * @param fallback another reading of an input of one row, to try if this one fits poorly
 */
public record Request<O>(
        Setup setup,
        List<Measurement> measurements,
        Reply<O> reply,
        @Nullable Supplier<Request<O>> fallback) {

    /** Makes a request that has only one reading. */
    public Request(Setup setup, List<Measurement> measurements, Reply<O> reply) {
        this(setup, measurements, reply, null);
    }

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

    /** The reading of a request that was kept, with its posteriors. */
    public record Solved<O>(Request<O> request, List<Posterior> posteriors) {
        /** Returns the output. */
        public O output(BiConsumer<String, String> warnings) throws IOException {
            return request.reply.from(posteriors, warnings);
        }

        /** Returns the squared distance of the generator's fit from what was observed. */
        private double miss() {
            Measurement row = request.measurements.get(0);
            float[] signal = posteriors.get(0).signal();
            float[] fit =
                    request.setup.problem.operator().map(own -> own.apply(signal)).orElse(signal);
            double sum = 0;
            for (int i = 0; i < row.size(); i++) {
                sum += row.isObserved(i) ? Math.pow(fit[i] - row.value(i), 2) : 0;
            }
            return sum;
        }
    }

    /** Solves requests as one batch, and then the fallbacks of those that fit poorly as another. */
    public static <O> List<Solved<O>> solve(
            List<Request<O>> requests, @Nullable Progress progress) {
        List<Solved<O>> solved = solveAsGiven(requests, progress);
        List<Integer> places = new ArrayList<>();
        List<Request<O>> others = new ArrayList<>();
        for (int n = 0; n < solved.size(); n++) {
            Supplier<Request<O>> other = requests.get(n).fallback;
            if (other != null && solved.get(n).posteriors.get(0).poorFit()) {
                places.add(n);
                others.add(other.get());
            }
        }
        for (Solved<O> other : solveAsGiven(others, null)) {
            int place = places.remove(0);
            if (!other.posteriors.get(0).poorFit() || other.miss() < solved.get(place).miss() / 2) {
                solved.set(place, other);
            }
        }
        return solved;
    }

    private static <O> List<Solved<O>> solveAsGiven(
            List<Request<O>> requests, @Nullable Progress progress) {
        List<Solved<O>> solved = new ArrayList<>();
        while (solved.size() < requests.size()) {
            // Neighbours that have the same setup are one batch.
            List<Request<O>> rest = requests.subList(solved.size(), requests.size());
            Setup own = rest.get(0).setup;
            List<Request<O>> batch = rest.stream().takeWhile(one -> one.setup.equals(own)).toList();
            List<Measurement> rows = new ArrayList<>();
            batch.forEach(request -> rows.addAll(request.measurements));
            List<Posterior> found =
                    rows.isEmpty() ? List.of() : own.inverter.solve(rows, own.options, progress);
            for (Request<O> request : batch) {
                solved.add(new Solved<>(request, found.subList(0, request.measurements.size())));
                found = found.subList(request.measurements.size(), found.size());
            }
        }
        return solved;
    }

    /** Returns the request with its output converted further. */
    public <T> Request<T> map(Conversion<O, T> conversion) {
        return wrap(inner -> (rows, warnings) -> conversion.apply(inner.from(rows, warnings)));
    }

    /** Returns the request with a reply that is built on its own, in every reading. */
    public <T> Request<T> wrap(Function<Reply<O>, Reply<T>> wrapper) {
        Supplier<Request<O>> other = fallback;
        Supplier<Request<T>> wrapped = other == null ? null : () -> other.get().wrap(wrapper);
        return new Request<>(setup, measurements, wrapper.apply(reply), wrapped);
    }
}
