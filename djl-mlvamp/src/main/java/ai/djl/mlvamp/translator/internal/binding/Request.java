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
 * @param measurements its problems
 * @param reply what turns their posteriors into the output
 * @param setup what solves it, if not the setup of its batch
 * @param fallback another reading of an input of one row, to try if this one fits poorly
 */
public record Request<O>(
        List<Measurement> measurements,
        Reply<O> reply,
        @Nullable Setup setup,
        @Nullable Supplier<Request<O>> fallback) {

    /** Makes a request that has only one reading. */
    public Request(List<Measurement> measurements, Reply<O> reply) {
        this(measurements, reply, null, null);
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
    public record Solved<O>(Request<O> request, Setup setup, List<Posterior> posteriors) {
        /** Returns the output. */
        public O output(BiConsumer<String, String> warnings) throws IOException {
            return request.reply.from(posteriors, warnings);
        }
    }

    /** Solves requests as one batch, and then the fallbacks of those that fit poorly as another. */
    public static <O> List<Solved<O>> solve(
            List<Request<O>> requests, Setup setup, @Nullable Progress progress) {
        List<Solved<O>> solved = solveAsGiven(requests, setup, progress);
        List<Integer> places = new ArrayList<>();
        List<Request<O>> others = new ArrayList<>();
        for (int n = 0; n < solved.size(); n++) {
            Supplier<Request<O>> other = requests.get(n).fallback;
            if (other != null && solved.get(n).posteriors.get(0).poorFit()) {
                places.add(n);
                others.add(other.get().on(solved.get(n).setup));
            }
        }
        List<Solved<O>> again = solveAsGiven(others, setup, null);
        for (int n = 0; n < again.size(); n++) {
            Solved<O> other = again.get(n);
            if (!other.posteriors.get(0).poorFit()
                    || miss(other) < miss(solved.get(places.get(n))) / 2) {
                solved.set(places.get(n), other);
            }
        }
        return solved;
    }

    private static <O> List<Solved<O>> solveAsGiven(
            List<Request<O>> requests, Setup setup, @Nullable Progress progress) {
        List<Solved<O>> solved = new ArrayList<>();
        while (solved.size() < requests.size()) {
            // Neighbours that have the same setup are one batch.
            List<Request<O>> rest = requests.subList(solved.size(), requests.size());
            Setup own = rest.get(0).setupOr(setup);
            List<Request<O>> batch =
                    rest.stream().takeWhile(request -> own.equals(request.setupOr(setup))).toList();
            List<Measurement> rows =
                    batch.stream().flatMap(request -> request.measurements.stream()).toList();

            List<Posterior> posteriors =
                    rows.isEmpty() ? List.of() : own.inverter.solve(rows, own.options, progress);
            int next = 0;
            for (Request<O> request : batch) {
                int end = next + request.measurements.size();
                solved.add(new Solved<>(request, own, posteriors.subList(next, end)));
                next = end;
            }
        }
        return solved;
    }

    /** Returns the squared distance of the generator's fit from what was observed. */
    private static double miss(Solved<?> solved) {
        Measurement row = solved.request.measurements.get(0);
        float[] signal = solved.posteriors.get(0).signal();
        float[] fit =
                solved.setup
                        .problem
                        .operator()
                        .map(operator -> operator.apply(signal))
                        .orElse(signal);
        float[] values = row.values();
        boolean[] observed = row.observed();
        double sum = 0;
        for (int i = 0; i < values.length; i++) {
            sum += observed[i] ? Math.pow(fit[i] - values[i], 2) : 0;
        }
        return sum;
    }

    Setup setupOr(Setup usual) {
        return setup == null ? usual : setup;
    }

    /** Returns the request for a setup of its own, as one of a free size needs. */
    public Request<O> on(Setup own) {
        return new Request<>(measurements, reply, own, fallback);
    }

    /** Returns the request with its output converted further. */
    public <T> Request<T> map(Conversion<O, T> conversion) {
        return wrap(
                inner ->
                        (posteriors, warnings) ->
                                conversion.apply(inner.from(posteriors, warnings)));
    }

    /** Returns the request with a reply that is built on its own, in every reading. */
    public <T> Request<T> wrap(Function<Reply<O>, Reply<T>> wrapper) {
        Supplier<Request<O>> other = fallback;
        return new Request<>(
                measurements,
                wrapper.apply(reply),
                setup,
                other == null ? null : () -> other.get().wrap(wrapper));
    }
}
