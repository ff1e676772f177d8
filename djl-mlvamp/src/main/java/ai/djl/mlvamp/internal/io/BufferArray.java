package ai.djl.mlvamp.internal.io;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;

/** An array in memory, in C order. */
public record BufferArray(ElementType type, List<Long> shape, ByteBuffer data)
        implements ArraySource {

    /** Refuses a shape that the data do not fill. */
    public BufferArray {
        double size = shape.stream().mapToDouble(Long::doubleValue).reduce(1, (a, b) -> a * b);
        if (shape.stream().anyMatch(length -> length < 0) || size * type.bytes() != data.limit()) {
            throw new IllegalArgumentException(
                    "An array of shape "
                            + shape
                            + " has "
                            + data.limit()
                            + " bytes; encode it again");
        }
    }

    @Override
    public float[] all() {
        return read(0, data.limit() / type.bytes());
    }

    @Override
    public float[][] rows(long first, long count) {
        int width = (int) (data.limit() / type.bytes() / shape.get(0));
        return IntStream.range((int) first, (int) (first + count))
                .mapToObj(row -> read(row * width, width))
                .toArray(float[][]::new);
    }

    @Override
    public ArraySource parts() {
        return new BufferArray(type.part(), ArraySource.withParts(shape), data);
    }

    @Override
    public IllegalArgumentException problem(String message) {
        return new IllegalArgumentException(message);
    }

    private float[] read(int first, int count) {
        float[] values = new float[count];
        for (int i = 0; i < count; i++) {
            values[i] = (float) type.read(data, first + i);
        }
        return values;
    }
}
