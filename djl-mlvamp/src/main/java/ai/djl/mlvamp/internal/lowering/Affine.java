package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.LinearStage;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * An affine map of a source vector and the labels. Output i is scaleᵢ·base[pickᵢ] + shiftᵢ, where
 * the base is the source followed by the labels, or else a dense matrix times those. Immutable.
 *
 * <p>Moving and rescaling values only touch the picks, so they cost nothing like a matrix.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Affine(
        int sourceSize,
        int labelSize,
        float @Nullable [] matrix,
        int[] picks,
        float[] scale,
        float[] shift) {

    /** Returns the map that selects entries of the source and the labels. */
    static Affine picking(int sourceSize, int labelSize, int[] picks) {
        return new Affine(
                sourceSize,
                labelSize,
                null,
                picks,
                Vectors.filled(picks.length, 1),
                new float[picks.length]);
    }

    private static Affine dense(int sourceSize, int labelSize, float[] matrix, float[] shift) {
        return new Affine(
                sourceSize,
                labelSize,
                matrix,
                IntStream.range(0, shift.length).toArray(),
                Vectors.filled(shift.length, 1),
                shift);
    }

    int size() {
        return picks.length;
    }

    /** Returns whether each output is one entry of the source, rescaled. */
    boolean isElementwise() {
        return matrix == null && Arrays.stream(picks).allMatch(pick -> pick < sourceSize);
    }

    /** Returns the map whose output i is this one's output sources[i]. */
    Affine picked(int[] sources) {
        return new Affine(
                sourceSize,
                labelSize,
                matrix,
                Indexing.pick(picks, sources),
                Vectors.picked(scale, sources),
                Vectors.picked(shift, sources));
    }

    /** Returns gain·this + offset, output by output. */
    Affine rescaled(IntToDoubleFunction gain, IntToDoubleFunction offset, Budget budget) {
        float[] newScale = budget.floats(size());
        float[] newShift = budget.floats(size());
        for (int i = 0; i < newScale.length; i++) {
            newScale[i] = (float) (gain.applyAsDouble(i) * scale[i]);
            newShift[i] = (float) (gain.applyAsDouble(i) * shift[i] + offset.applyAsDouble(i));
        }
        return new Affine(sourceSize, labelSize, matrix, picks, newScale, newShift);
    }

    /** Returns W·this, for W of outputs × size, row by row. */
    Affine multiplied(float[] weights, int outputs, Budget budget) {
        int width = sourceSize + labelSize;
        if (matrix == null && keepsOrderAndScale(width) && Vectors.dot(shift, shift) == 0) {
            budget.work(outputs);
            return dense(sourceSize, labelSize, weights, budget.floats(outputs));
        }
        float[] product = budget.floats(outputs, width);
        float[] offsets = budget.floats(outputs);
        budget.work(matrix == null ? weights.length : (long) weights.length * width / 32);
        double[] row = new double[width];
        for (int i = 0; i < outputs; i++) {
            Arrays.fill(row, 0);
            double offset = 0;
            for (int j = 0; j < picks.length; j++) {
                double weight = weights[i * picks.length + j];
                offset += weight * shift[j];
                addRow(row, j, weight);
            }
            offsets[i] = (float) offset;
            System.arraycopy(Vectors.toFloats(row), 0, product, i * width, width);
        }
        return dense(sourceSize, labelSize, product, offsets);
    }

    /**
     * Returns the outputs of several maps, one after another. A map of the labels alone fits any.
     */
    static Affine stacked(List<Affine> parts, Budget budget) {
        int sourceSize = parts.stream().mapToInt(part -> part.sourceSize).max().orElseThrow();
        int labelSize = parts.get(0).labelSize;
        int width = sourceSize + labelSize;
        long size = parts.stream().mapToLong(Affine::size).sum();
        boolean sparse = parts.stream().allMatch(part -> part.matrix == null);
        float[] matrix = sparse ? null : budget.floats(size, width);
        Affine whole =
                new Affine(
                        sourceSize,
                        labelSize,
                        matrix,
                        budget.indices(size),
                        budget.floats(size),
                        budget.floats(size));
        int at = 0;
        for (Affine part : parts) {
            int gap = sourceSize - part.sourceSize;
            for (int i = 0; i < part.size(); i++) {
                whole.shift[at] = part.shift[i];
                whole.scale[at] = matrix == null ? part.scale[i] : 1;
                whole.picks[at] = matrix == null ? part.picks[i] + gap : at;
                if (matrix != null) {
                    System.arraycopy(part.row(i), 0, matrix, at * width + gap, width - gap);
                }
                at++;
            }
        }
        return whole;
    }

    /** Returns this plus another map of the same size. */
    Affine plus(Affine other, Budget budget) {
        Affine both = stacked(List.of(this, other), budget);
        int width = both.sourceSize + labelSize;
        float[] sum = budget.floats(size(), width);
        float[] offsets = budget.floats(size());
        for (int i = 0; i < offsets.length; i++) {
            float[] row = both.row(i);
            Vectors.addScaled(row, 1, both.row(size() + i), width);
            System.arraycopy(row, 0, sum, i * width, width);
            offsets[i] = shift[i] + other.shift[i];
        }
        return dense(both.sourceSize, labelSize, sum, offsets);
    }

    LinearStage toStage(Budget budget) {
        if (matrix != null && labelSize == 0 && keepsOrderAndScale(matrix.length / sourceSize)) {
            budget.work(8L * matrix.length);
            return LinearStage.of(matrix, shift);
        }
        float[] weights = budget.floats(size(), sourceSize);
        float[] labelWeights = budget.floats(size(), labelSize);
        for (int i = 0; i < size(); i++) {
            float[] row = row(i);
            System.arraycopy(row, 0, weights, i * sourceSize, sourceSize);
            System.arraycopy(row, sourceSize, labelWeights, i * labelSize, labelSize);
        }
        LinearStage stage = LinearStage.of(weights, shift);
        return Vectors.dot(labelWeights, labelWeights) == 0
                ? stage
                : stage.withConditionWeights(labelWeights);
    }

    /** If so, a large matrix can be passed on without a copy. */
    private boolean keepsOrderAndScale(int baseSize) {
        return size() == baseSize
                && IntStream.range(0, baseSize).allMatch(i -> picks[i] == i && scale[i] == 1);
    }

    private float[] row(int output) {
        double[] row = new double[sourceSize + labelSize];
        addRow(row, output, 1);
        return Vectors.toFloats(row);
    }

    private void addRow(double[] sum, int output, double weight) {
        double factor = weight * scale[output];
        if (matrix == null) {
            sum[picks[output]] += factor;
            return;
        }
        int start = picks[output] * sum.length;
        for (int k = 0; k < sum.length; k++) {
            sum[k] += factor * matrix[start + k];
        }
    }
}
