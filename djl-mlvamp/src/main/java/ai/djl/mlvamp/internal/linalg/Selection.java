package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** The map y[i] = x[sources[i]], which reorders, repeats or drops values. */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Selection(int inputs, int[] sources) implements LinearMap {

    @Override
    public int outputs() {
        return sources.length;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            Vectors.gather(y[r], x[r], sources, sources.length);
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            float[] from = y[r];
            float[] to = x[r];
            Arrays.fill(to, 0, inputs, 0);
            for (int i = 0; i < sources.length; i++) {
                to[sources[i]] += from[i];
            }
        }
    }

    @Override
    public long work() {
        return sources.length;
    }
}
