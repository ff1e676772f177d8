package ai.djl.mlvamp.internal.blocks;

import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.spatial.Window;
import ai.djl.mlvamp.model.Activations;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.Map;

/** The calls that DJL's layers make. Their first argument is the layer's input. */
final class LayerRules {
    private LayerRules() {}

    static void addTo(Map<String, Call.Rule> rules) {
        rules.put("linear", LayerRules::linear);
        rules.put("matMul", LayerRules::matrixProduct);
        rules.put("dot", LayerRules::matrixProduct);
        rules.put("convolution", LayerRules::convolution);
        rules.put("batchNorm", LayerRules::batchNorm);
        rules.put("layerNorm", LayerRules::layerNorm);
        rules.put("prelu", LayerRules::prelu);
        rules.put("dropout", c -> forInference(c, 2).anyShape());
        rules.put(
                "softmax",
                c ->
                        c.graph()
                                .add(
                                        new Operation.Softmax(c.self().axis(c.integer(0))),
                                        c.self().value()));
    }

    private static Value linear(Call call) {
        Operand weights = call.operand(1);
        return call.graph()
                .add(
                        new Operation.Dense(
                                weights.constant(), optional(call, 2, weights.shape()[0], 0)),
                        call.operand(0).value());
    }

    private static Value matrixProduct(Call call) {
        int[] shape = call.operand(0).shape();
        if (shape.length != 2) {
            throw new IllegalArgumentException("its right operand is no matrix");
        }
        float[] weights =
                Vectors.picked(
                        call.operand(0).constant(), Indexing.transposed(shape, new int[] {1, 0}));
        return call.graph()
                .add(new Operation.Dense(weights, new float[shape[1]]), call.self().value());
    }

    private static Value convolution(Call call) {
        int[] kernel = call.operand(1).shape();
        int[] shape = call.operand(0).shape();
        if (kernel.length > 4 || shape.length != kernel.length || shape[0] != 1) {
            throw new IllegalArgumentException(
                    "only a convolution of one line or one image for each latent is supported");
        }
        boolean line = kernel.length == 3;
        return call.graph()
                .add(
                        new Operation.Convolve(
                                call.operand(1).constant(),
                                optional(call, 2, kernel[0], 0),
                                line ? Window.POINT : window(call, 0),
                                window(call, line ? 0 : 1),
                                call.integer(6),
                                false),
                        call.operand(0).as(shape[1], line ? 1 : shape[2], shape[shape.length - 1]));
    }

    private static Window window(Call call, int axis) {
        int padding = along(call, 4, axis);
        return new Window(
                call.operand(1).shape()[2 + axis],
                along(call, 3, axis),
                along(call, 5, axis),
                padding,
                padding);
    }

    /** One size stands for all the axes. */
    private static int along(Call call, int argument, int axis) {
        int[] sizes = Operand.ints(call.argument(argument, Shape.class));
        return sizes[Math.min(axis, sizes.length - 1)];
    }

    private static Value batchNorm(Call call) {
        Operand input = forInference(call, 8);
        float[] mean = call.operand(1).constant();
        float[] variance = call.operand(2).constant();
        float[] scale = optional(call, 3, mean.length, 1);
        float[] shift = optional(call, 4, mean.length, 0);
        for (int i = 0; i < mean.length; i++) {
            scale[i] /= (float) Math.sqrt(variance[i] + call.number(7));
            shift[i] -= scale[i] * mean[i];
        }
        // The PyTorch engine takes the axis −1 for the channels' axis, not for the last.
        int axis = call.integer(5) == -1 ? 1 : call.integer(5);
        int[] shape = new int[input.value().shape().length - input.axis(axis)];
        Arrays.fill(shape, 1);
        shape[0] = mean.length;
        return affine(call, input.value(), shape, scale, shift);
    }

    private static Value layerNorm(Call call) {
        int[] shape = Operand.ints(call.argument(1, Shape.class));
        int size = Indexing.size(shape, 0, shape.length);
        Operand input = call.operand(0);
        Operation norm =
                new Operation.Normalise(input.axis(-shape.length), (float) call.number(4), true);
        return affine(
                call,
                call.graph().add(norm, input.value()),
                shape,
                optional(call, 2, size, 1),
                optional(call, 3, size, 0));
    }

    private static Value prelu(Call call) {
        double[] leaks = Vectors.toDoubles(call.operand(1).constant());
        return call.activated(call.operand(0).value(), Activations.prelu(leaks));
    }

    private static Value affine(Call call, Value x, int[] shape, float[] scale, float[] shift) {
        return call.sum(call.product(x, call.constant(shape, scale)), call.constant(shape, shift));
    }

    private static Operand forInference(Call call, int trainingArgument) {
        if (call.argument(trainingArgument, Boolean.class)) {
            throw new IllegalArgumentException(
                    "it stays in training mode; pass it the block's own training flag");
        }
        return call.operand(0);
    }

    private static float[] optional(Call call, int argument, int size, float otherwise) {
        return call.arguments().get(argument) instanceof Operand given
                ? given.constant()
                : Vectors.filled(size, otherwise);
    }
}
