package ai.djl.mlvamp.testing;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.ndarray.types.Shape;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/** Every kind of operator, each beside its matrix as written out from the definition. */
public final class Operators {

    private Operators() {}

    public record Known(String name, Operator operator, float[][] matrix) {
        Known then(Known next) {
            float[][] product = new float[next.matrix.length][matrix[0].length];
            for (int i = 0; i < product.length; i++) {
                for (int k = 0; k < matrix.length; k++) {
                    for (int j = 0; j < product[i].length; j++) {
                        product[i][j] += next.matrix[i][k] * matrix[k][j];
                    }
                }
            }
            return new Known(name + ", then " + next.name, operator.then(next.operator), product);
        }

        Known firstRows(int count) {
            return new Known(
                    count + " rows of " + name,
                    operator.firstRows(count),
                    List.of(matrix).subList(0, count).toArray(float[][]::new));
        }

        @Override
        public String toString() {
            return name;
        }
    }

    /** Returns operators on images of even, odd and prime sides, in both layouts. */
    public static List<Known> all() {
        Random random = new Random(5);
        List<Known> all = new ArrayList<>();
        for (ImageShape shape :
                List.of(
                        ImageShape.grey(8, 4),
                        ImageShape.grey(1, 7),
                        new ImageShape(6, 9, 3, false),
                        new ImageShape(9, 6, 3, true),
                        new ImageShape(5, 7, 2, true))) {
            int factor = shape.height() % 3 == 0 ? 3 : shape.height() % 2 == 0 ? 2 : 1;
            Known blur = blur(shape, Networks.matrix(random, Math.min(shape.height(), 4), 3));
            Known fourier = fourier(shape, Networks.mask(random, shape.size(), 0.6));
            Known matrix = matrix(Networks.matrix(random, 5, shape.size()));
            all.addAll(
                    List.of(
                            blur,
                            blur(shape, Networks.matrix(random, shape.height(), shape.width())),
                            downsample(shape, factor),
                            fourier,
                            matrix,
                            runningSums(shape.size()),
                            blur.then(downsample(shape, factor)),
                            blur.then(fourier),
                            runningSums(shape.size()).then(blur).then(matrix),
                            blur.firstRows(3),
                            blur.then(matrix).firstRows(3),
                            fourier.firstRows(3)));
        }
        return all;
    }

    public static Known fourier(ImageShape shape, boolean[] kept) {
        float[][] rows = new float[2 * shape.size()][shape.size()];
        double norm = Math.sqrt(shape.height() * shape.width());
        forEachValue(
                shape,
                (k, l, channel) ->
                        forEachValue(
                                ImageShape.grey(shape.height(), shape.width()),
                                (i, j, unused) -> {
                                    double turns =
                                            (double) k * i / shape.height()
                                                    + (double) l * j / shape.width();
                                    int row = 2 * shape.index(k, l, channel);
                                    int column = shape.index(i, j, channel);
                                    rows[row][column] =
                                            (float) (Math.cos(2 * Math.PI * turns) / norm);
                                    rows[row + 1][column] =
                                            (float) (-Math.sin(2 * Math.PI * turns) / norm);
                                }));
        return new Known(
                "fourier of " + shape,
                Operator.fourier(shape, kept),
                IntStream.range(0, rows.length)
                        .filter(row -> kept[row / 2])
                        .mapToObj(row -> rows[row])
                        .toArray(float[][]::new));
    }

    /** Returns a user's operator. */
    public static Known runningSums(int size) {
        float[][] rows = new float[size][size];
        IntStream.range(0, size).forEach(i -> Arrays.fill(rows[i], 0, i + 1, 0.1f));
        Shape shape = new Shape(size);
        return new Known(
                "running sums",
                Operator.of(
                        "sums",
                        shape,
                        shape,
                        x -> x.cumSum(1).mul(0.1f),
                        y -> y.flip(1).cumSum(1).flip(1).mul(0.1f)),
                rows);
    }

    public static Operator serialisedCopy(Operator operator)
            throws IOException, ClassNotFoundException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
            out.writeObject(operator);
        }
        return (Operator)
                new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject();
    }

    private static Known matrix(float[][] rows) {
        return new Known("matrix", Operator.matrix(rows), rows);
    }

    private static Known blur(ImageShape shape, float[][] kernel) {
        float[][] rows = new float[shape.size()][shape.size()];
        forEachValue(
                shape,
                (i, j, channel) -> {
                    for (int a = 0; a < kernel.length; a++) {
                        for (int b = 0; b < kernel[a].length; b++) {
                            int y = reflect(i + kernel.length / 2 - a, shape.height());
                            int x = reflect(j + kernel[a].length / 2 - b, shape.width());
                            rows[shape.index(i, j, channel)][shape.index(y, x, channel)] +=
                                    kernel[a][b];
                        }
                    }
                });
        return new Known("blur of " + shape, Operator.blur(shape, kernel), rows);
    }

    private static Known downsample(ImageShape shape, int factor) {
        ImageShape small =
                new ImageShape(
                        shape.height() / factor,
                        shape.width() / factor,
                        shape.channels(),
                        shape.interleaved());
        float[][] rows = new float[small.size()][shape.size()];
        forEachValue(
                shape,
                (i, j, channel) ->
                        rows[small.index(i / factor, j / factor, channel)][
                                        shape.index(i, j, channel)] =
                                1f / (factor * factor));
        return new Known("downsampling of " + shape, Operator.downsample(shape, factor), rows);
    }

    private static int reflect(int position, int size) {
        int folded = Math.floorMod(position, 2 * size);
        return folded < size ? folded : 2 * size - 1 - folded;
    }

    private interface Visitor {
        void visit(int row, int column, int channel);
    }

    private static void forEachValue(ImageShape shape, Visitor visitor) {
        for (int n = 0; n < shape.size(); n++) {
            int pixel = n / shape.channels();
            visitor.visit(pixel / shape.width(), pixel % shape.width(), n % shape.channels());
        }
    }
}
