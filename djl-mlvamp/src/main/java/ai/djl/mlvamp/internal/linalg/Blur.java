package ai.djl.mlvamp.internal.linalg;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/**
 * The convolution of each channel with a kernel, with a rule for the edges.
 *
 * <p>A channel is copied into a plane with a margin. Each tap then adds one shifted run of that
 * plane to the result, whose rows are as long as the plane's.
 */
public final class Blur implements OperatorMap {
    private static final long serialVersionUID = 1L;

    private static final List<String> OTHER_EDGES =
            List.of("mirror", "nearest", "wrap", "constant");
    private static final double GAIN_TOLERANCE = 0.05;

    /** A Gaussian taper of this strength about halves a usual kernel's variance. */
    private static final double TAPER = 12;

    private final Planes image;
    private final int stride;

    /** The kernel's entries, row by row, and how far into the plane each one reaches. */
    private final float[] taps;

    private final int[] offsets;

    private final float[][] kernel;
    private final boolean assumed;

    /** The pixel that each place of the plane shows, or −1 for a zero. */
    private final int[] sources;

    /**
     * Copies a rectangular kernel, which is no larger than the image.
     *
     * @param edges SciPy's name for the rule
     * @param assumed whether nobody chose them, so that the data may show others to be right
     */
    public Blur(Planes image, float[][] kernel, String edges, boolean assumed) {
        this.image = image;
        this.assumed = assumed;
        this.kernel = Arrays.stream(kernel).map(float[]::clone).toArray(float[][]::new);
        int height = kernel.length;
        int width = kernel[0].length;
        stride = image.width() + width - 1;
        taps = new float[height * width];
        offsets = new int[taps.length];
        for (int t = 0; t < taps.length; t++) {
            taps[t] = kernel[t / width][t % width];
            offsets[t] = (height - 1 - t / width) * stride + width - 1 - t % width;
        }
        sources = new int[(image.height() + height - 1) * stride];
        Arrays.setAll(
                sources,
                p -> {
                    int row = inside(edges, p / stride - (height - 1) / 2, image.height());
                    int column = inside(edges, p % stride - (width - 1) / 2, image.width());
                    return row < 0 || column < 0 ? -1 : row * image.width() + column;
                });
    }

    @Override
    public int inputs() {
        return image.size();
    }

    @Override
    public int outputs() {
        return image.size();
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        float[] plane = new float[sources.length];
        float[] run = new float[sources.length];
        float[] sum = new float[sources.length - offsets[0]];
        for (int r = 0; r < rows; r++) {
            for (int c = 0; c < image.channels(); c++) {
                for (int p = 0; p < plane.length; p++) {
                    plane[p] = sources[p] < 0 ? 0 : x[r][image.index(sources[p], c)];
                }
                Arrays.fill(sum, 0);
                for (int t = 0; t < taps.length; t++) {
                    addRun(sum, taps[t], plane, offsets[t], sum.length, run);
                }
                for (int i = 0; i < image.height(); i++) {
                    for (int j = 0; j < image.width(); j++) {
                        y[r][image.index(i * image.width() + j, c)] = sum[i * stride + j];
                    }
                }
            }
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        int reach = offsets[0];
        float[] plane = new float[sources.length + reach];
        float[] run = new float[sources.length];
        float[] sum = new float[sources.length];
        for (int r = 0; r < rows; r++) {
            Arrays.fill(x[r], 0, inputs(), 0);
            for (int c = 0; c < image.channels(); c++) {
                for (int i = 0; i < image.height(); i++) {
                    for (int j = 0; j < image.width(); j++) {
                        plane[reach + i * stride + j] = y[r][image.index(i * image.width() + j, c)];
                    }
                }
                // Zeros at either end are skipped, which makes a single row of the matrix cheap.
                int first = reach;
                int end = sources.length;
                while (first < end && plane[first] == 0) {
                    first++;
                }
                while (first < end && plane[end - 1] == 0) {
                    end--;
                }
                int length = first == end ? 0 : end - first + reach;
                Arrays.fill(sum, 0, length, 0);
                for (int t = 0; t < taps.length; t++) {
                    addRun(sum, taps[t], plane, first - offsets[t], length, run);
                }
                for (int p = 0; p < length; p++) {
                    int source = sources[first - reach + p];
                    if (source >= 0) {
                        x[r][image.index(source, c)] += sum[p];
                    }
                }
            }
        }
    }

    @Override
    public List<Variant> variants() {
        List<Variant> variants = new ArrayList<>();
        for (String edges : assumed ? OTHER_EDGES : List.<String>of()) {
            String advice =
                    "The data look blurred with '%1$s' edges, so restored uses those; set blurEdges"
                            + " to %1$s to use them throughout, or to reflect to keep the default";
            variants.add(
                    new Variant(new Blur(image, kernel, edges, false), advice.formatted(edges)));
        }
        return variants;
    }

    /** The rivals are a wider blur and a narrower one. */
    @Override
    public List<OperatorMap> rivals() {
        float[][] sharper = new float[kernel.length][kernel[0].length];
        float[][] further = new float[Math.min(3, kernel.length)][Math.min(3, kernel[0].length)];
        Arrays.stream(further).forEach(row -> Arrays.fill(row, 1f / further.length / row.length));
        double sum = 0;
        for (int i = 0; i < sharper.length; i++) {
            for (int j = 0; j < sharper[i].length; j++) {
                double radius =
                        Math.hypot(
                                (i + 0.5) / sharper.length - 0.5,
                                (j + 0.5) / sharper[i].length - 0.5);
                sharper[i][j] = (float) (kernel[i][j] * Math.exp(-TAPER * radius * radius));
                sum += sharper[i][j];
            }
        }
        for (float[] row : sharper) {
            Vectors.scale(row, (float) (Vectors.sum(taps) / sum), row, row.length);
        }
        return List.of(
                new Blur(image, sharper, "reflect", false),
                new Composition(this, new Blur(image, further, "reflect", false)));
    }

    @Override
    public long work() {
        return (long) taps.length * image.size();
    }

    @Override
    public List<String> warnings(float[] observed, Verdict fit) {
        double gain = Vectors.sum(taps);
        // A learned noise level hides a wrong gain, but a kernel that sums to zero has none.
        boolean suspect = fit == Verdict.POOR || (fit == Verdict.UNTESTED && gain > GAIN_TOLERANCE);
        return suspect && Math.abs(gain - 1) > GAIN_TOLERANCE
                ? List.of(
                        String.format(
                                Locale.ROOT,
                                "The blur kernel sums to %.3g and is used as it is; if the blur"
                                        + " kept the brightness, scale the kernel to a sum of 1",
                                gain))
                : List.of();
    }

    /** The copy lines the arrays up, without which the compiler does not vectorise the sum. */
    private static void addRun(
            float[] sum, float weight, float[] plane, int from, int length, float[] run) {
        if (weight != 0) {
            System.arraycopy(plane, from, run, 0, length);
            Vectors.addScaled(sum, weight, run, length);
        }
    }

    private static int inside(String edges, int position, int size) {
        if (position >= 0 && position < size) {
            return position;
        }
        return switch (edges) {
            case "reflect" -> position < 0 ? -position - 1 : 2 * size - 1 - position;
            case "mirror" -> position < 0 ? -position : 2 * size - 2 - position;
            case "nearest" -> position < 0 ? 0 : size - 1;
            case "wrap" -> Math.floorMod(position, size);
            default -> -1;
        };
    }
}
