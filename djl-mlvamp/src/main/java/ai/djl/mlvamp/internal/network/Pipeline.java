package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.graph.Passes;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.IntFunction;

/** Programs in a row, each of which takes the output of the last. One object serves one thread. */
public final class Pipeline {
    /** About what a batch's feature maps may hold and still stay in cache. */
    private static final long BATCH_VALUES = 1 << 17;

    private static final int LEAST_ROWS = 2;
    private static final int MOST_ROWS = 64;

    private final Workspace workspace;
    private final int rowsPerPass;
    private final List<Passes> stages;
    private final float[][][] outputs;

    /** Prepares to run some programs. */
    public Pipeline(List<Program> programs, Workspace workspace) {
        this.workspace = workspace;
        stages = programs.stream().map(program -> new Passes(program, workspace)).toList();
        outputs = new float[stages.size()][][];
        rowsPerPass = rowsPerPass(programs);
    }

    /**
     * Returns how many rows to put through some programs at a time: the fewer, the larger they are.
     */
    public static int rowsPerPass(List<Program> programs) {
        long values = programs.stream().mapToLong(Program::values).sum();
        return (int) Math.max(LEAST_ROWS, Math.min(MOST_ROWS, BATCH_VALUES / values));
    }

    /** Returns the same for this pipeline. */
    public int rowsPerPass() {
        return rowsPerPass;
    }

    /**
     * Marks a pass: stops if the thread is interrupted, and gives a sign of life if passes are
     * long.
     */
    public void pulse() {
        Interrupts.check();
        if (rowsPerPass == LEAST_ROWS) {
            workspace.pulse();
        }
    }

    /** Returns the last program's outputs, as {@link Passes#forward} does. */
    public float[][] forward(float[][] latents, float[][] labels, int rows) {
        pulse();
        for (int s = 0; s < outputs.length; s++) {
            outputs[s] = stages.get(s).forward(s == 0 ? latents : outputs[s - 1], labels, rows);
        }
        return outputs[outputs.length - 1];
    }

    /** Returns the same for latents that all have one label. */
    public float[][] forward(float[][] latents, float[] label) {
        return forward(
                latents,
                Collections.nCopies(latents.length, label).toArray(float[][]::new),
                latents.length);
    }

    /** Returns the same for any number of latents, in new arrays. */
    public float[][] forwardAll(float[][] latents, float[] label) {
        float[][] all = new float[latents.length][];
        for (int first = 0; first < all.length; first += rowsPerPass) {
            float[][] block =
                    Arrays.copyOfRange(latents, first, Math.min(all.length, first + rowsPerPass));
            float[][] found = forward(block, label);
            for (int n = 0; n < block.length; n++) {
                all[first + n] = found[n].clone();
            }
        }
        return all;
    }

    /** Returns one program's outputs in the last forward pass. */
    public float[][] outputs(int program) {
        return outputs[program];
    }

    /** Returns the outputs' tangents, as {@link Passes#pushforward} does. */
    public float[][] pushforward(float[][] tangents, int count) {
        float[][] pushed = tangents;
        for (Passes stage : stages) {
            pushed = stage.pushforward(pushed, count);
        }
        return pushed;
    }

    /**
     * Returns the same for any number of tangents, in new arrays, after a forward pass of one row.
     */
    public float[][] pushforwardAll(int count, IntFunction<float[]> tangent) {
        float[][] all = new float[count][];
        for (int first = 0; first < count; first += rowsPerPass) {
            float[][] block = new float[Math.min(rowsPerPass, count - first)][];
            for (int n = 0; n < block.length; n++) {
                block[n] = tangent.apply(first + n);
            }
            float[][] pushed = pushforward(block, block.length);
            for (int n = 0; n < block.length; n++) {
                all[first + n] = pushed[n].clone();
            }
        }
        return all;
    }

    /** Returns the slope of every output in each latent value, after a forward pass of one row. */
    public float[][] jacobian(int latentSize) {
        return pushforwardAll(
                latentSize,
                k -> {
                    float[] unit = new float[latentSize];
                    unit[k] = 1;
                    return unit;
                });
    }

    /** Returns the latents' cotangents, as {@link Passes#pullback} does. */
    public float[][] pullback(float[][] cotangents, int count) {
        float[][] pulled = cotangents;
        for (int s = stages.size() - 1; s >= 0; s--) {
            pulled = stages.get(s).pullback(pulled, count);
        }
        return pulled;
    }
}
