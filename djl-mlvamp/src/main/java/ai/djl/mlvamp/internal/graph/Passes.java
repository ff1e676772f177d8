package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/**
 * Runs a program forwards on some rows, and carries tangents or cotangents through that pass. It
 * owns the arrays that it returns, and the next call overwrites them. One object serves one thread.
 */
public final class Passes {
    private static final float[][] NONE = new float[0][];

    private final List<Step> steps;
    private final Workspace workspace;
    private final float[][][] values;
    private final float[][][] memos;
    private final float[][][] slopes;
    private final float[][][] cotangents;
    private final float[][][] tangents;

    /** Room for a vector that is to be added to another. */
    private float[][] spare = NONE;

    private int rows;

    /** Prepares to run a program. Arrays grow with the rows that it is given. */
    public Passes(Program program, Workspace workspace) {
        this.workspace = workspace;
        steps = program.steps;
        values = empty();
        memos = empty();
        slopes = empty();
        cotangents = empty();
        tangents = empty();
    }

    /** Returns the outputs of the first rows. */
    public float[][] forward(float[][] latents, float[][] labels, int count) {
        rows = count;
        values[Program.LATENT] = latents;
        values[Program.LABELS] = labels;
        for (int s = Program.LABELS + 1; s < steps.size(); s++) {
            Step step = steps.get(s);
            values[s] = Vectors.grown(values[s], rows, step.kernel.outputs());
            memos[s] = Vectors.grown(memos[s], rows, step.kernel.memoSize());
            slopes[s] = Vectors.grown(slopes[s], rows, step.isCurved() ? step.kernel.outputs() : 0);
            step.kernel.forward(new Forward(operands(step), values[s], memos[s], rows), workspace);
            for (int r = 0; r < rows; r++) {
                step.finish(values[s][r], slopes[s][r]);
            }
        }
        return values[steps.size() - 1];
    }

    /**
     * Returns the transposed Jacobian of the last forward pass times each of some cotangents, which
     * it overwrites. Cotangent n belongs to row n mod rows, so a row can have several.
     */
    public float[][] pullback(float[][] outputCotangents, int count) {
        boolean[] reached = new boolean[steps.size()];
        reached[steps.size() - 1] = true;
        cotangents[steps.size() - 1] = outputCotangents;
        for (int s = steps.size() - 1; s > Program.LABELS; s--) {
            Step step = steps.get(s);
            for (int n = 0; reached[s] && n < count; n++) {
                step.differentiateFinish(cotangents[s][n], slopes[s][n % rows]);
            }
            for (int k = 0; reached[s] && k < step.operands.length; k++) {
                int slot = step.operands[k];
                if (steps.get(slot).varies) {
                    passDown(s, k, count, reached[slot]);
                    reached[slot] = true;
                }
            }
        }
        return cotangents[Program.LATENT];
    }

    /**
     * Returns the Jacobian of the last forward pass times each of some tangents of the latent.
     * Tangent n belongs to row n mod rows.
     */
    public float[][] pushforward(float[][] latentTangents, int count) {
        tangents[Program.LATENT] = latentTangents;
        for (int s = Program.LABELS + 1; s < steps.size(); s++) {
            Step step = steps.get(s);
            boolean reached = false;
            for (int k = 0; k < step.operands.length; k++) {
                if (steps.get(step.operands[k]).varies) {
                    passUp(s, k, count, reached);
                    reached = true;
                }
            }
            for (int n = 0; reached && n < count; n++) {
                step.differentiateFinish(tangents[s][n], slopes[s][n % rows]);
            }
        }
        return tangents[steps.size() - 1];
    }

    private void passUp(int s, int operand, int count, boolean adds) {
        Step step = steps.get(s);
        float[][] given = tangents[step.operands[operand]];
        Consumer<float[][]> kernel =
                result ->
                        step.kernel.pushforward(
                                operand, request(s, given, result, count), workspace);
        deliver(tangents, s, count, adds, kernel);
    }

    private void passDown(int s, int operand, int count, boolean adds) {
        Step step = steps.get(s);
        float[][] given = cotangents[s];
        Consumer<float[][]> kernel =
                result ->
                        step.kernel.pullback(operand, request(s, given, result, count), workspace);
        deliver(cotangents, step.operands[operand], count, adds, kernel);
    }

    /** Sets a slot's vectors to what a kernel writes, or adds that to them. */
    private void deliver(
            float[][][] slots, int slot, int count, boolean adds, Consumer<float[][]> kernel) {
        int size = steps.get(slot).kernel.outputs();
        slots[slot] = Vectors.grown(slots[slot], count, size);
        spare = adds ? Vectors.grown(spare, count, size) : spare;
        kernel.accept(adds ? spare : slots[slot]);
        for (int n = 0; adds && n < count; n++) {
            Vectors.addScaled(slots[slot][n], 1, spare[n], size);
        }
    }

    private Derivative request(int s, float[][] vectors, float[][] result, int count) {
        return new Derivative(operands(steps.get(s)), memos[s], rows, vectors, result, count);
    }

    private float[][][] operands(Step step) {
        float[][][] operands = new float[step.operands.length][][];
        Arrays.setAll(operands, k -> values[step.operands[k]]);
        return operands;
    }

    private float[][][] empty() {
        float[][][] slots = new float[steps.size()][][];
        Arrays.fill(slots, NONE);
        return slots;
    }
}
