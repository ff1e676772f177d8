package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.util.List;

/** Turns arrays into requests whose replies are arrays, whatever encodes them. */
final class ArrayRequests {

    /** The most values in a reply, which keeps a small request from asking for a huge one. */
    static final long MAX_REPLY_VALUES = 14 << 20;

    private static final long MAX_ROWS = 4096;

    /** One array of a reply. */
    record Result(ResultField field, List<Long> shape, FloatBuffer values) {}

    /** Reads arrays, within the limits of a request if asked to. */
    interface Reader {
        Request<List<Result>> read(NamedArrays named, boolean limited) throws IOException;
    }

    private final Reader reader;

    ArrayRequests(Reader reader) {
        this.reader = reader;
    }

    /** Returns the requests whose rows are a problem's measurements. */
    static ArrayRequests of(InverseProblem problem, Arguments arguments, SolverOptions options) {
        List<ResultField> fields = ResultField.of(problem, options);
        long perRow = fields.stream().mapToLong(field -> new Shape(field.rowShape()).size()).sum();
        long most = Math.max(1, Math.min(MAX_ROWS, MAX_REPLY_VALUES / perRow));
        return new ArrayRequests(
                (named, limited) -> {
                    MeasurementArrays arrays = new MeasurementArrays(problem, arguments, named);
                    if (limited && arrays.count() > most) {
                        throw new IllegalArgumentException(
                                "The request has "
                                        + arrays.count()
                                        + " rows, past this model's limit of "
                                        + most
                                        + "; split it");
                    }
                    return new Request<>(
                            arrays.read(0, Math.toIntExact(arrays.count())),
                            posteriors -> joined(fields, posteriors, arrays.rows()));
                });
    }

    /** Reads the caller's own arrays, however many rows they have. */
    Request<List<Result>> trusted(NamedArrays named) throws IOException {
        return reader.read(named, false);
    }

    /** Reads arrays that came as bytes, within the limits of a request. */
    Request<List<Result>> limited(NamedArrays named) throws IOException {
        return reader.read(named, true);
    }

    static List<Result> joined(List<ResultField> fields, List<Posterior> posteriors, long rows) {
        return fields.stream().map(field -> join(field, posteriors, rows)).toList();
    }

    private static Result join(ResultField field, List<Posterior> posteriors, long rows) {
        FloatBuffer joined =
                FloatBuffer.allocate(Math.toIntExact(new Shape(field.shape(rows)).size()));
        posteriors.forEach(posterior -> joined.put(field.reader().apply(posterior)));
        return new Result(field, field.shape(rows), joined);
    }
}
