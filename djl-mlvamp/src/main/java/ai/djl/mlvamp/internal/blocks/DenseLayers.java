package ai.djl.mlvamp.internal.blocks;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Tail;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads a graph as a chain of dense layers, into which scalings and batch norms are folded. */
final class DenseLayers {
    /** The widest activation that gets a diagonal layer when no dense one comes before it. */
    private static final int MOST_DIAGONAL = 4096;

    private final List<Layer> layers = new ArrayList<>();

    /** The layer that awaits its activation. Its columns are the inputs', then the labels'. */
    private float @Nullable [] weights;

    private int inputs;
    private int labels;

    /** The signal is scale·x + shift, where x comes from those weights or else the last layer. */
    private float[] scale = {};

    private float[] shift = {};

    private DenseLayers() {}

    /** Returns the chain that computes an output, if one does. */
    static Optional<Generator.Builder> of(Value output) {
        Tail tail = Tail.of(output);
        Deque<Value> steps = new ArrayDeque<>();
        Value at = tail.body();
        for (; !at.inputs().isEmpty(); at = trunk(at)) {
            steps.push(at);
        }
        DenseLayers chain = new DenseLayers();
        chain.reset(at.size());
        for (Value step : steps) {
            if (!chain.append(step)) {
                return Optional.empty();
            }
        }
        return chain.activate(tail.activation())
                ? Optional.of(
                        Generator.builder()
                                .setLayers(chain.layers)
                                .optOutputAffine(tail.scale(), tail.shift()))
                : Optional.empty();
    }

    /** Returns the operand that the latent reaches, passing over labels that join a dense layer. */
    private static Value trunk(Value value) {
        Value from = takesLabels(value) ? value.input() : value;
        return from.inputs().stream().filter(Value::varies).findFirst().orElseThrow();
    }

    private static boolean takesLabels(Value value) {
        return value.operation() instanceof Operation.Dense
                && value.input().operation() instanceof Operation.Concat
                && value.input().inputs().size() == 2
                && value.input().inputs().stream()
                        .anyMatch(part -> part.operation() instanceof Operation.Labels);
    }

    private boolean append(Value step) {
        Operation operation = step.operation();
        if (operation instanceof Operation.Dense dense && step.size() == dense.bias().length) {
            if (weights != null) {
                activate(Activations.IDENTITY);
            }
            int skipped = takesLabels(step) ? step.input().size() - scale.length : 0;
            open(dense, skipped, skipped > 0 && !step.input().input().varies());
        } else if (operation instanceof Operation.Activate activate) {
            Activation f = activate.activation();
            return (f.forUnit(0).equals(f) || f.parameters().size() == step.size()) && activate(f);
        } else if (Tail.constantOperand(step) >= 0) {
            float[] constant = Tail.constantValues(step);
            if (operation instanceof Operation.Product) {
                Vectors.multiply(scale, scale, constant, scale.length);
                Vectors.multiply(shift, shift, constant, shift.length);
            } else {
                Vectors.addScaled(shift, 1, constant, shift.length);
            }
        } else {
            return operation instanceof Operation.Reshape;
        }
        return true;
    }

    /** W·(scale·x + shift) + b = (W·scale)·x + (W·shift + b). */
    private void open(Operation.Dense dense, int labelCount, boolean labelsFirst) {
        inputs = scale.length;
        labels = labelCount;
        int width = inputs + labels;
        int turn = labelsFirst ? labels : 0;
        float[] folded = new float[dense.weights().length];
        float[] bias = dense.bias().clone();
        for (int row = 0; row < bias.length; row++) {
            double sum = bias[row];
            for (int i = 0; i < width; i++) {
                float weight = dense.weights()[row * width + (i + turn) % width];
                folded[row * width + i] = i < inputs ? weight * scale[i] : weight;
                sum += i < inputs ? (double) weight * shift[i] : 0;
            }
            bias[row] = (float) sum;
        }
        weights = folded;
        reset(bias.length);
        shift = bias;
    }

    private boolean activate(Activation activation) {
        int size = scale.length;
        float[] matrix = weights;
        if (matrix == null) {
            if (size > MOST_DIAGONAL) {
                return false;
            }
            matrix = new float[size * size];
            for (int i = 0; i < size; i++) {
                matrix[i * size + i] = 1;
            }
            inputs = size;
            labels = 0;
        }
        LinearStage stage = LinearStage.of(columns(matrix, 0, inputs), shift);
        layers.add(
                new Layer(
                        labels == 0
                                ? stage
                                : stage.withConditionWeights(columns(matrix, inputs, labels)),
                        activation));
        weights = null;
        reset(size);
        return true;
    }

    /** Returns some columns, with each row scaled. */
    private float[] columns(float[] matrix, int first, int count) {
        float[] part = new float[scale.length * count];
        for (int row = 0; row < scale.length; row++) {
            Vectors.addScaledRun(
                    part, row * count, scale[row], matrix, row * (inputs + labels) + first, count);
        }
        return part;
    }

    private void reset(int size) {
        scale = Vectors.filled(size, 1);
        shift = new float[size];
    }
}
