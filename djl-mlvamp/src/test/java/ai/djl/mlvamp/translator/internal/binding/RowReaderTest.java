package ai.djl.mlvamp.translator.internal.binding;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RowReaderTest {
    @ParameterizedTest
    @ValueSource(ints = {50_000, 140_000})
    void rowsComeWholeInAnyOrderWhateverTheBlocks(int width) throws IOException {
        float[] values = Vectors.toFloats(IntStream.range(0, 7 * width).asDoubleStream().toArray());
        NpyArray array = NpyArray.of("x", NpyWriter.encode(values, List.of(7L, (long) width)));
        RowReader reader = new RowReader(array, "input", width);
        for (int row : new int[] {0, 0, 2, 3, 6, 1, 5}) {
            float[] read = reader.read(row);
            assertArrayEquals(Arrays.copyOfRange(values, row * width, (row + 1) * width), read);
            Arrays.fill(read, -1);
        }
    }

    @Test
    void bytesAreExamplesOfPixelsEvenToCalibrateBehindAMatrix() {
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(new float[] {1, 1}, new float[2]),
                                        Activations.SIGMOID))
                        .build();
        Setup setup = Setup.ofExamples(generator, Arguments.of(Map.of("matrix", "a.npy"), null));
        ByteBuffer bytes = ByteBuffer.wrap(new byte[] {51, (byte) 255});
        NamedArrays arrays =
                new NamedArrays().put("values", NpyArray.of(ElementType.UINT8, List.of(2L), bytes));
        assertArrayEquals(
                new float[] {0.2f, 1},
                new MeasurementArrays(setup, arrays).read(0).values(),
                1e-6f);
    }
}
