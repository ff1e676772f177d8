package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.binding.Arguments;
import ai.djl.mlvamp.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.internal.binding.ResultField;
import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Decodes an {@code NDList} of values, then optionally a mask and a condition, by position or by
 * those names. The arrays of the result belong to the values' manager.
 */
final class NdListDecoder implements InvertingTranslator.Decoder<NDList, NDList> {

    static final List<String> NAMES = List.of("values", "mask", "condition");

    private final InverseProblem problem;
    private final Arguments arguments;
    private final List<ResultField> fields;

    NdListDecoder(InverseProblem problem, Arguments arguments, SolverOptions options) {
        this.problem = problem;
        this.arguments = arguments;
        fields = ResultField.of(problem.generator(), options);
    }

    @Override
    public Request<NDList> decode(NDList input) throws IOException {
        Map<String, Source> sources = new HashMap<>();
        for (int i = 0; i < input.size(); i++) {
            String given = input.get(i).getName();
            String name =
                    given != null && NAMES.contains(given)
                            ? given
                            : NAMES.get(Math.min(i, NAMES.size() - 1));
            sources.put(name, new Source(name, input.get(i)));
        }
        Source values = sources.get("values");
        if (values == null || sources.size() != input.size()) {
            throw new IllegalArgumentException(
                    "Expected the arrays "
                            + NAMES
                            + ", in that order or by name, the last two optional; got "
                            + input.size());
        }
        MeasurementArrays arrays =
                new MeasurementArrays(
                        problem, arguments, values, sources.get("mask"), sources.get("condition"));
        return new Request<>(
                arrays.read(0, Math.toIntExact(arrays.count())),
                posteriors -> encode(posteriors, arrays.rows(), values.array().getManager()));
    }

    private NDList encode(List<Posterior> posteriors, long rows, NDManager manager) {
        NDList result = new NDList();
        for (ResultField field : fields) {
            Shape shape = new Shape(field.shape(rows));
            FloatBuffer joined = FloatBuffer.allocate(Math.toIntExact(shape.size()));
            posteriors.forEach(posterior -> joined.put(field.reader().apply(posterior)));
            NDArray array =
                    field.type().isFloating()
                            ? manager.create(joined.array(), shape)
                            : manager.create(
                                    IntStream.range(0, joined.capacity())
                                            .map(i -> (int) joined.get(i))
                                            .toArray(),
                                    shape);
            array.setName(field.name());
            result.add(array);
        }
        return result;
    }

    private record Source(String name, NDArray array) implements ArraySource {

        @Override
        public ElementType type() {
            DataType type = array.getDataType();
            return Checks.choice(
                    "The type of the " + name,
                    type == DataType.BOOLEAN ? "bool" : type.name(),
                    ElementType.values());
        }

        @Override
        public List<Long> shape() {
            return Arrays.stream(array.getShape().getShape()).boxed().toList();
        }

        @Override
        public float[] all() {
            ElementType type = type();
            ByteBuffer bytes = array.toByteBuffer().order(ByteOrder.nativeOrder());
            float[] values = new float[Math.toIntExact(array.size())];
            for (int i = 0; i < values.length; i++) {
                values[i] = (float) type.read(bytes, i);
            }
            return values;
        }

        @Override
        public float[][] rows(long first, long count) {
            float[] flat = all();
            int width = (int) (flat.length / shape().get(0));
            return IntStream.range((int) first, (int) (first + count))
                    .mapToObj(r -> Arrays.copyOfRange(flat, r * width, (r + 1) * width))
                    .toArray(float[][]::new);
        }

        @Override
        public IllegalArgumentException problem(String message) {
            return new IllegalArgumentException(message);
        }
    }
}
