package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Vectors;

/** E f, Var f, E f' and E f'' of an activation f, for each of some Gaussian inputs. */
public final class Smoothed {
    public final float[] mean;
    public final float[] variance;
    public final float[] slope;
    public final float[] bend;

    /** Makes room for so many units. */
    public Smoothed(int size) {
        mean = new float[size];
        variance = new float[size];
        slope = new float[size];
        bend = new float[size];
    }

    /** Sets one unit's moments. */
    public void set(int n, Moments moments) {
        mean[n] = Vectors.flushed(moments.outputMean);
        variance[n] = Vectors.flushed(moments.outputVariance);
        slope[n] = Math.abs(moments.slope) < 1e-9 ? 0 : (float) moments.slope;
        bend[n] = Math.abs(moments.bend) < 1e-9 ? 0 : (float) moments.bend;
    }
}
