package ai.djl.mlvamp.internal.linalg;

import ai.djl.mlvamp.internal.linalg.MatrixProduct.Size;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A two-dimensional cross-correlation from an image to a grid of positions, both with their
 * channels last. It is a product with the matrix of the image's patches, which is formed a tile at
 * a time so that it stays in cache. Its adjoint is the transposed convolution.
 *
 * <p>Successive lines of the grid share rows of the image. So the kernel is cut into slabs as high
 * as the stride, each strip of the image is copied once, and the slabs' products with successive
 * strips are added. The idea is that of Cho and Brand's memory-efficient convolution (2017).
 */
public final class Convolution implements LinearMap {
    private static final int TILE_VALUES = 1 << 15;

    /** With fewer, a product spends its time on packing the weights. */
    private static final int LEAST_TILE_POSITIONS = 128;

    /** Copying a value into a patch takes about as long as this many multiply-adds. */
    private static final int COPY_WORK = 50;

    private static final int MOST_FOLD = 4;

    /** The size of a feature map. */
    public record Extent(int height, int width, int channels) {
        int size() {
            return height * width * channels;
        }
    }

    /**
     * One group of channels in some lines of the grid, for some rows of the batch. A tile holds
     * them line by line, so that a shift by one line is a shift by the same offset for every row.
     */
    private record Part(int firstRow, int rows, int firstLine, int lines, int group) {
        /** Returns the row of the batch that a tile's n-th line or strip belongs to. */
        int row(int n) {
            return firstRow + n % rows;
        }

        /** Returns its number within that row. */
        int line(int n) {
            return firstLine + n / rows;
        }
    }

    private final Extent image;
    private final Extent grid;
    private final Footprint down;

    /** The kernel along a line, before any folding. */
    private final Footprint taps;

    /** The positions along a line that count as one, with all their filters. */
    private final int fold;

    private final int groups;
    private final float[] weights;
    private final boolean mirrored;
    private final int depth;
    private final int filters;
    private final int slabs;

    /** The values in a slab of one patch. */
    private final int slab;

    private final int tileLines;
    private final Patches patches;

    /** The weights of each group's slabs in turn, as slab × filters. */
    private final List<Lazy<NativeFloats>> matrices;

    /** The same as filters × slab, since small products are slower with a transposed factor. */
    private final List<Lazy<NativeFloats>> transposes;

    private Convolution(
            Extent image,
            Extent positions,
            Footprint down,
            Footprint taps,
            int groups,
            float[] weights,
            boolean mirrored) {
        this.image = image;
        this.taps = taps;
        fold = groups == 1 && taps.dilation() == 1 ? fold(image, positions, down, taps) : 1;
        grid =
                new Extent(
                        positions.height(), positions.width() / fold, positions.channels() * fold);
        Footprint across = taps.folded(fold);
        this.down = down;
        this.groups = groups;
        this.weights = weights;
        this.mirrored = mirrored;
        depth = image.channels() / groups;
        filters = grid.channels() / groups;
        boolean shares =
                down.dilation() == 1 && down.kernel() % down.stride() == 0 && grid.height() > 1;
        slabs = shares ? down.kernel() / down.stride() : 1;
        slab = down.kernel() / slabs * across.kernel() * depth;
        tileLines =
                Math.max(
                        1,
                        Math.max(LEAST_TILE_POSITIONS, TILE_VALUES / Math.max(slab, filters))
                                / grid.width());
        patches =
                Patches.of(
                        image,
                        grid.width(),
                        down.withKernel(down.kernel() / slabs),
                        across,
                        groups);
        matrices = matrices(false);
        transposes = matrices(true);
    }

    /**
     * Returns how many positions to take together. Their common patch is wider, and their filters
     * are padded with zeros to fit it. That wastes work, but a product with so few columns runs at
     * a tenth of the usual rate.
     */
    private static int fold(Extent image, Extent grid, Footprint down, Footprint across) {
        boolean narrow = down.stride() * across.kernel() * image.channels() < Patches.SHORT_RUN;
        int fold = narrow && across.stride() <= across.kernel() ? MOST_FOLD : 1;
        while (grid.width() % fold != 0) {
            fold--;
        }
        return fold;
    }

    /** Returns a convolution or a transposed one, with weights in ONNX's and PyTorch's order. */
    public static LinearMap of(
            Extent from,
            Extent to,
            Footprint down,
            Footprint across,
            int groups,
            float[] weights,
            boolean transposed) {
        // At stride 1, either side can supply the patches.
        boolean free = down.stride() == 1 && across.stride() == 1;
        boolean fromPatches = free ? cost(from, to, groups) < cost(to, from, groups) : !transposed;
        boolean mirrored = fromPatches == transposed;
        Convolution map =
                new Convolution(
                        fromPatches ? from : to,
                        fromPatches ? to : from,
                        mirrored ? down.mirrored() : down,
                        mirrored ? across.mirrored() : across,
                        groups,
                        weights,
                        mirrored);
        return fromPatches ? map : map.transposed();
    }

    /** Returns the work for each tap of the kernel, the copying included. */
    private static double cost(Extent image, Extent grid, int groups) {
        return (double) grid.height()
                * grid.width()
                * image.channels()
                * (grid.channels() / groups + COPY_WORK);
    }

    @Override
    public int inputs() {
        return image.size();
    }

    @Override
    public int outputs() {
        return grid.size();
    }

    @Override
    public long work() {
        return (long) grid.size() * slabs * slab;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        parts(rows).forEach(part -> apply(x, y, part, workspace));
    }

    private void apply(float[][] x, float[][] y, Part part, Workspace workspace) {
        int length = grid.width() * slab;
        float[] strip = workspace.scratch(length);
        NativeFloats strips = workspace.staged.reserve((long) stripCount(part) * length);
        for (int n = 0; n < stripCount(part); n++) {
            patches.gather(x[part.row(n)], origin(part.line(n), part.group()), strip);
            strips.putRow(n, strip, length);
        }
        Size size = new Size(positions(part), filters, slab);
        NativeFloats sums = workspace.product.reserve((long) size.m() * filters);
        for (int s = 0; s < slabs; s++) {
            NativeFloats matrix = matrices.get(part.group() * slabs + s).get();
            MatrixProduct.run(
                    strips.from(s * part.rows() * length), matrix, false, sums, size, s > 0);
        }
        exchange(y, part, sums, true);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            Arrays.fill(x[r], 0, image.size(), 0);
        }
        parts(rows).forEach(part -> addAdjoint(y, x, part, workspace));
    }

    private void addAdjoint(float[][] y, float[][] x, Part part, Workspace workspace) {
        Size size = new Size(positions(part), slab, filters);
        NativeFloats lines = workspace.staged.reserve((long) size.m() * filters);
        exchange(y, part, lines, false);
        int length = grid.width() * slab;
        float[] strip = workspace.scratch(length);
        NativeFloats strips = workspace.product.reserve((long) stripCount(part) * length);
        // The first slab sets all but the last strips.
        Arrays.fill(strip, 0, length, 0);
        for (int n = part.lines() * part.rows(); n < stripCount(part); n++) {
            strips.putRow(n, strip, length);
        }
        for (int s = 0; s < slabs; s++) {
            NativeFloats matrix = transposes.get(part.group() * slabs + s).get();
            MatrixProduct.run(
                    lines, matrix, false, strips.from(s * part.rows() * length), size, s > 0);
        }
        float[] spare = workspace.spare(image.size());
        for (int n = 0; n < stripCount(part); n++) {
            strips.getRow(n, strip, length);
            patches.scatter(strip, x[part.row(n)], origin(part.line(n), part.group()), spare);
        }
    }

    private int positions(Part part) {
        return part.lines() * part.rows() * grid.width();
    }

    private int stripCount(Part part) {
        return (part.lines() + slabs - 1) * part.rows();
    }

    /** Cuts a batch into tiles, each of whole rows or of some lines of one. */
    private List<Part> parts(int rows) {
        int tileRows = evenly(rows, Math.max(1, tileLines / grid.height()));
        int lines = evenly(grid.height(), tileLines);
        List<Part> parts = new ArrayList<>();
        for (int row = 0; row < rows; row += tileRows) {
            for (int line = 0; line < grid.height(); line += lines) {
                for (int group = 0; group < groups; group++) {
                    parts.add(
                            new Part(
                                    row,
                                    Math.min(tileRows, rows - row),
                                    line,
                                    Math.min(lines, grid.height() - line),
                                    group));
                }
            }
        }
        return parts;
    }

    /** Returns the size of the fewest, nearly equal parts of a whole that are within a limit. */
    private static int evenly(int whole, int most) {
        int parts = (whole - 1) / most + 1;
        return (whole - 1) / Math.max(parts, 1) + 1;
    }

    /** Returns where the first row of taps for a line of the grid starts in the image. */
    private int origin(int line, int group) {
        return (line * down.stride() - down.padBefore()) * image.width() * image.channels()
                + group * depth;
    }

    /** Copies a part of the grid out of a tile, or into it. */
    private void exchange(float[][] y, Part part, NativeFloats tile, boolean reads) {
        int runs = groups == 1 ? 1 : grid.width();
        int length = filters * grid.width() / runs;
        for (int n = 0; n < part.lines() * part.rows(); n++) {
            float[] row = y[part.row(n)];
            int start = part.line(n) * grid.width() * grid.channels() + part.group() * filters;
            for (int run = 0; run < runs; run++) {
                if (reads) {
                    tile.get((n * runs + run) * length, row, start + run * grid.channels(), length);
                } else {
                    tile.put((n * runs + run) * length, row, start + run * grid.channels(), length);
                }
            }
        }
    }

    private List<Lazy<NativeFloats>> matrices(boolean transposed) {
        return IntStream.range(0, groups * slabs)
                .mapToObj(n -> new Lazy<>(() -> matrix(n / slabs, n % slabs * slab, transposed)))
                .toList();
    }

    private NativeFloats matrix(int group, int first, boolean transposed) {
        NativeFloats matrix = new NativeFloats((long) slab * filters);
        float[] row = new float[transposed ? slab : filters];
        for (int r = 0; r < (transposed ? filters : slab); r++) {
            for (int c = 0; c < row.length; c++) {
                row[c] = transposed ? weight(group, first + c, r) : weight(group, first + r, c);
            }
            matrix.putRow(r, row, row.length);
        }
        return matrix;
    }

    /** Returns a folded filter's weight on the k-th value of a patch. */
    private float weight(int group, int k, int folded) {
        int count = filters / fold;
        int filter = folded % count;
        int width = slabs * slab / depth / down.kernel();
        int column = k / depth % width - folded / count * taps.stride();
        if (column < 0 || column >= taps.kernel()) {
            return 0;
        }
        int size = down.kernel() * taps.kernel();
        int tap = k / depth / width * taps.kernel() + column;
        int index =
                mirrored
                        ? ((group * depth + k % depth) * count + filter) * size + size - 1 - tap
                        : ((group * count + filter) * depth + k % depth) * size + tap;
        return Vectors.flushed(weights[index]);
    }
}
