package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Tape;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/**
 * A {@link DifferentiableMap} as one step. Its operands are the input, and then any labels.
 *
 * @param leastSize the norm below which an input's differences take no smaller steps, as they would
 *     drown in the rounding of a network's biases
 */
public record MapKernel(
        DifferentiableMap map, int inputs, int labels, int outputs, double leastSize)
        implements Kernel {

    /** The share by which a pullback may differ from finite differences, which kinks make rough. */
    public static final double TOLERANCE = 0.05;

    /** A difference over this share of an input's size balances rounding against curvature. */
    private static final double STEP = 2e-3;

    /**
     * With more cotangents for each row, one large batch is quicker than a tape's many small ones.
     */
    private static final int MOST_REPLAYS = 2;

    @Override
    public void forward(Forward pass, Workspace workspace) {
        float[][] points = copies(pass.operands()[0], pass.rows(), pass.rows(), inputs);
        float[][] own = labels(pass.operands(), pass.rows(), pass.rows());
        Optional<Tape> tape = workspace.record(pass.memo(), () -> map.record(points, own));
        deliver(
                tape.isPresent() ? tape.get().values() : map.forward(points, own),
                pass.result(),
                0);
    }

    @Override
    public void pullback(int operand, Derivative request, Workspace workspace) {
        int count = request.count();
        int rows = request.rows();
        float[][] cotangents = copies(request.vectors(), count, count, outputs);
        Optional<Tape> tape = workspace.tapeOf(request.memo());
        if (tape.isPresent() && count % rows == 0 && count <= MOST_REPLAYS * rows) {
            for (int first = 0; first < count; first += rows) {
                deliver(
                        tape.get().pullback(Arrays.copyOfRange(cotangents, first, first + rows)),
                        request.result(),
                        first);
            }
            return;
        }
        float[][] points = copies(request.operands()[0], rows, count, inputs);
        deliver(
                map.pullback(points, labels(request.operands(), rows, count), cotangents),
                request.result(),
                0);
    }

    @Override
    public void pushforward(int operand, Derivative request, Workspace workspace) {
        int count = request.count();
        float[][] points = copies(request.operands()[0], request.rows(), count, inputs);
        float[][] tangents = copies(request.vectors(), count, count, inputs);
        deliver(
                differences(points, labels(request.operands(), request.rows(), count), tangents),
                request.result(),
                0);
    }

    /**
     * Tests ⟨J·t, w⟩ = ⟨t, Jᵀ·w⟩ along the lines between some inputs, where the map is defined.
     *
     * @param pieces the number of adjoining steps that each test spans. More of them cross more of
     *     any jumps, which a gradient misses.
     * @return the gap as a share of the terms: NaN if they are not finite, and 0 if all are zero
     */
    public double gradientError(float[][] ends, float[] label, int pieces) {
        RandomGenerator random = new SplittableRandom(0);
        double gaps = 0;
        double sizes = Double.MIN_NORMAL;
        float[][] own = copies(new float[][] {label}, 1, pieces, labels);
        for (int n = 1; n < ends.length; n++) {
            float[][] points = new float[pieces][inputs];
            float[] tangent = new float[inputs];
            Vectors.combine(points[0], 0.5f, ends[n], 0.5f, ends[n - 1], inputs);
            Vectors.combine(tangent, 1, ends[n], -1, ends[n - 1], inputs);
            for (int k = 1; k < pieces; k++) {
                Vectors.combine(
                        points[k],
                        1,
                        points[k - 1],
                        2 * step(points[k - 1], tangent),
                        tangent,
                        inputs);
            }
            float[] weights = Vectors.normal(outputs, random);
            float[][] slopes =
                    differences(points, own, copies(new float[][] {tangent}, 1, pieces, inputs));
            float[][] pulled =
                    map.pullback(points, own, copies(new float[][] {weights}, 1, pieces, outputs));
            for (int k = 0; k < pieces; k++) {
                double expected = Vectors.dot(slopes[k], weights);
                gaps += Math.abs(Vectors.dot(pulled[k], tangent) - expected);
                sizes += Math.abs(expected);
            }
        }
        return Double.isFinite(gaps) ? gaps / sizes : Double.NaN;
    }

    private float step(float[] point, float[] tangent) {
        double length = Math.sqrt(Vectors.dot(tangent, tangent));
        double size = Math.max(Math.sqrt(Vectors.dot(point, point)), leastSize);
        return length > 0 ? (float) (STEP * (size > 0 ? size : 1) / length) : 1;
    }

    /** Central differences. */
    private float[][] differences(float[][] points, float[][] ownLabels, float[][] tangents) {
        float[] steps = new float[points.length];
        for (int n = 0; n < steps.length; n++) {
            steps[n] = step(points[n], tangents[n]);
        }
        float[][] slopes = new float[points.length][outputs];
        for (int sign = -1; sign <= 1; sign += 2) {
            float[][] moved = new float[points.length][inputs];
            for (int n = 0; n < moved.length; n++) {
                Vectors.combine(moved[n], 1, points[n], sign * steps[n], tangents[n], inputs);
            }
            float[][] values = map.forward(moved, ownLabels);
            for (int n = 0; n < moved.length; n++) {
                Vectors.addScaled(slopes[n], sign * 0.5f / steps[n], values[n], outputs);
            }
        }
        return slopes;
    }

    private float[][] labels(float[][][] operands, int rows, int count) {
        return labels == 0 ? new float[count][0] : copies(operands[1], rows, count, labels);
    }

    /** Copy n is of row n mod rows. */
    private static float[][] copies(float[][] given, int rows, int count, int width) {
        float[][] copies = new float[count][];
        Arrays.setAll(copies, n -> Arrays.copyOf(given[n % rows], width));
        return copies;
    }

    private static void deliver(float[][] rows, float[][] into, int first) {
        for (int n = 0; n < rows.length; n++) {
            System.arraycopy(rows[n], 0, into[first + n], 0, rows[n].length);
        }
    }
}
