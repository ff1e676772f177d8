package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.LinearStage;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * One value as gain·(weights·inputs) + shift. The inputs are the labels, and then the last
 * activation's outputs. Moving or rescaling a value leaves its weights alone, and so costs nothing
 * like a matrix. Immutable.
 *
 * @param first the input that the first weight applies to
 * @param weights none if the form is of that one input alone
 */
record AffineForm(int first, FloatBuffer weights, double gain, double shift) {
    private static final FloatBuffer NONE = FloatBuffer.allocate(0);

    static AffineForm input(int index) {
        return new AffineForm(index, NONE, 1, 0);
    }

    /** Returns the outputs of a dense layer. */
    static List<AffineForm> through(Operation.Dense dense, List<AffineForm> terms, Budget budget) {
        int width = terms.size();
        int first = terms.get(0).first;
        // If the terms are the inputs as they stand, a large matrix needs no copy.
        boolean plain =
                IntStream.range(0, width).allMatch(j -> terms.get(j).equals(input(first + j)));
        List<AffineForm> outputs = new ArrayList<>();
        for (float bias : dense.bias()) {
            FloatBuffer row =
                    FloatBuffer.wrap(dense.weights()).slice(outputs.size() * width, width);
            AffineForm product = plain ? new AffineForm(first, row, 1, 0) : sum(row, terms, budget);
            outputs.add(product.rescaled(1, bias));
        }
        return outputs;
    }

    /** Returns Σ factors[j]·terms[j]. */
    static AffineForm sum(FloatBuffer factors, List<AffineForm> terms, Budget budget) {
        int width = 0;
        for (AffineForm term : terms) {
            width = Math.max(width, term.first + Math.max(1, term.weights.limit()));
            budget.work(1 + term.weights.limit() / 32);
        }
        budget.work(8L * width);
        double[] row = new double[width];
        double shift = 0;
        for (int j = 0; j < terms.size(); j++) {
            terms.get(j).addTo(row, factors.get(j));
            shift += factors.get(j) * terms.get(j).shift;
        }
        return new AffineForm(0, FloatBuffer.wrap(Vectors.toFloats(row)), 1, shift);
    }

    /** Writes out the matrices of some forms, given the numbers of labels and of other inputs. */
    static LinearStage toStage(List<AffineForm> forms, int labels, int inputs, Budget budget) {
        float[] bias = shifts(forms);
        float[] stored = forms.get(0).weights.array();
        // A matrix that is a file's own, row for row, needs no further copy.
        IntPredicate kept = i -> forms.get(i).isRow(stored, i, inputs);
        if (labels == 0
                && stored.length == (long) bias.length * inputs
                && IntStream.range(0, bias.length).allMatch(kept)) {
            budget.work(8L * stored.length);
            return LinearStage.of(stored, bias);
        }
        FloatBuffer weights = FloatBuffer.wrap(budget.floats(bias.length, inputs));
        float[] ofLabels = budget.floats(bias.length, labels);
        for (int i = 0; i < bias.length; i++) {
            double[] row = new double[labels + inputs];
            forms.get(i).addTo(row, 1);
            float[] rounded = Vectors.toFloats(row);
            System.arraycopy(rounded, 0, ofLabels, i * labels, labels);
            weights.put(rounded, labels, inputs);
        }
        LinearStage stage = LinearStage.of(weights.array(), bias);
        return Vectors.dot(ofLabels, ofLabels) == 0 ? stage : stage.withConditionWeights(ofLabels);
    }

    static float[] gains(List<AffineForm> forms) {
        return Vectors.toFloats(forms.stream().mapToDouble(AffineForm::gain).toArray());
    }

    static float[] shifts(List<AffineForm> forms) {
        return Vectors.toFloats(forms.stream().mapToDouble(AffineForm::shift).toArray());
    }

    /** Returns factor·this + offset. */
    AffineForm rescaled(double factor, double offset) {
        return new AffineForm(first, weights, factor * gain, factor * shift + offset);
    }

    private boolean isRow(float[] matrix, int row, int width) {
        boolean inside = weights.array() == matrix && weights.arrayOffset() == row * width;
        return inside && weights.limit() == width && gain == 1;
    }

    private void addTo(double[] row, double factor) {
        if (weights.limit() == 0) {
            row[first] += factor * gain;
        }
        for (int k = 0; k < weights.limit(); k++) {
            row[first + k] += factor * gain * weights.get(k);
        }
    }
}
