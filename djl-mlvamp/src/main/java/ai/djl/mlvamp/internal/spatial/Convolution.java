package ai.djl.mlvamp.internal.spatial;

import ai.djl.mlvamp.internal.linear.LinearMap;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A two-dimensional cross-correlation from an image to a grid of positions, both with their
 * channels last. It is a product with the matrix of the image's patches, which is formed a tile at
 * a time so that it stays in cache. Its adjoint is the transposed convolution.
 */
public final class Convolution implements LinearMap {
    private static final int TILE_VALUES = 1 << 15;

    /** With fewer, a product spends its time on packing the weights. */
    private static final int LEAST_TILE_POSITIONS = 128;

    /** The size of a feature map. */
    public record Extent(int height, int width, int channels) {
        int size() {
            return height * width * channels;
        }
    }

    private final Extent image;
    private final Extent grid;
    private final Window down;
    private final int groups;
    private final float[] weights;
    private final boolean mirrored;
    private final int depth;
    private final int filters;
    private final int patch;
    private final int tileLines;

    private final Patches patches;

    /** Each group's weights, as patch × filters. */
    private final List<Lazy<NativeFloats>> matrices;

    /** The same as filters × patch, since small products are slower with a transposed factor. */
    private final List<Lazy<NativeFloats>> transposes;

    private Convolution(
            Extent image,
            Extent grid,
            Window down,
            Window across,
            int groups,
            float[] weights,
            boolean mirrored) {
        this.image = image;
        this.grid = grid;
        this.down = down;
        this.groups = groups;
        this.weights = weights;
        this.mirrored = mirrored;
        depth = image.channels() / groups;
        filters = grid.channels() / groups;
        patch = down.kernel() * across.kernel() * depth;
        tileLines =
                Math.max(
                        1,
                        Math.max(LEAST_TILE_POSITIONS, TILE_VALUES / Math.max(patch, filters))
                                / grid.width());
        patches = Patches.of(image, grid.width(), down, across, groups);
        matrices = matrices(false);
        transposes = matrices(true);
    }

    /** Returns a convolution or a transposed one, with weights in ONNX's and PyTorch's order. */
    public static LinearMap of(
            Extent from,
            Extent to,
            Window down,
            Window across,
            int groups,
            float[] weights,
            boolean transposed) {
        // At stride 1 either side can supply the patches, and the one with fewer channels is
        // cheaper.
        boolean free = down.stride() == 1 && across.stride() == 1;
        boolean fromPatches = free ? from.channels() < to.channels() : !transposed;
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
        return (long) grid.size() * patch;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        int lines = rows * grid.height();
        for (int first = 0; first < lines; first += tileLines) {
            int count = Math.min(tileLines, lines - first);
            int positions = count * grid.width();
            float[] tile = workspace.scratch(positions * patch);
            for (int group = 0; group < groups; group++) {
                for (int n = 0; n < count; n++) {
                    int line = (first + n) % grid.height();
                    patches.gather(
                            x[(first + n) / grid.height()],
                            origin(line, group),
                            tile,
                            n * grid.width() * patch);
                }
                workspace
                        .staged
                        .reserve((long) positions * patch)
                        .putRow(0, tile, positions * patch);
                workspace
                        .products()
                        .multiply(
                                workspace.staged,
                                matrices.get(group).get(),
                                workspace.product,
                                positions,
                                filters,
                                patch);
                exchange(y, first, count, group, workspace.product, true);
            }
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        float[] spare = workspace.spare(image.size());
        int lines = rows * grid.height();
        for (int first = 0; first < lines; first += tileLines) {
            int count = Math.min(tileLines, lines - first);
            int positions = count * grid.width();
            float[] tile = workspace.scratch(positions * patch);
            for (int group = 0; group < groups; group++) {
                exchange(
                        y,
                        first,
                        count,
                        group,
                        workspace.staged.reserve((long) positions * filters),
                        false);
                workspace
                        .products()
                        .multiply(
                                workspace.staged,
                                transposes.get(group).get(),
                                workspace.product,
                                positions,
                                patch,
                                filters);
                workspace.product.getRow(0, tile, positions * patch);
                for (int n = 0; n < count; n++) {
                    float[] sum = x[(first + n) / grid.height()];
                    int line = (first + n) % grid.height();
                    if (line == 0 && group == 0) {
                        Arrays.fill(sum, 0, image.size(), 0);
                    }
                    patches.scatter(
                            tile, n * grid.width() * patch, sum, origin(line, group), spare);
                }
            }
        }
    }

    /** Returns where the first row of taps for a line of the grid starts in the image. */
    private int origin(int line, int group) {
        return (line * down.stride() - down.padBefore()) * image.width() * image.channels()
                + group * depth;
    }

    /** Copies one group's channels of some lines of the grid out of a tile, or into it. */
    private void exchange(
            float[][] y, int first, int count, int group, NativeFloats tile, boolean reads) {
        int runs = groups == 1 ? 1 : grid.width();
        int length = filters * grid.width() / runs;
        for (int n = 0; n < count; n++) {
            float[] row = y[(first + n) / grid.height()];
            int start =
                    (first + n) % grid.height() * grid.width() * grid.channels() + group * filters;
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
        return IntStream.range(0, groups)
                .mapToObj(group -> new Lazy<>(() -> matrix(group, transposed)))
                .toList();
    }

    private NativeFloats matrix(int group, boolean transposed) {
        NativeFloats matrix = new NativeFloats((long) patch * filters);
        float[] row = new float[transposed ? patch : filters];
        for (int r = 0; r < (transposed ? filters : patch); r++) {
            for (int c = 0; c < row.length; c++) {
                row[c] = transposed ? weight(group, c, r) : weight(group, r, c);
            }
            matrix.putRow(r, row, row.length);
        }
        return matrix;
    }

    /** Returns a filter's weight on the k-th value of a patch. */
    private float weight(int group, int k, int filter) {
        int taps = patch / depth;
        int index =
                mirrored
                        ? ((group * depth + k % depth) * filters + filter) * taps
                                + taps
                                - 1
                                - k / depth
                        : ((group * filters + filter) * depth + k % depth) * taps + k / depth;
        return Vectors.flushed(weights[index]);
    }
}
