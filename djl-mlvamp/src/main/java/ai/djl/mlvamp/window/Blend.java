package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.calibration.VarianceFactors;

/**
 * By depth in a gap, the windows' share of the estimate beside a straight line's, and the factor on
 * their variance.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Blend(double[] shares, float[] factors) {

    float[] mean(float[] windows, float[] line, int[] depths) {
        float[] mean = windows.clone();
        for (int i = 0; i < mean.length; i++) {
            mean[i] =
                    depths[i] == 0
                            ? mean[i]
                            : (float)
                                    (line[i]
                                            + shares[VarianceFactors.group(depths[i])]
                                                    * (windows[i] - line[i]));
        }
        return mean;
    }

    float[] std(float[] windows, int[] depths) {
        float[] std = new float[windows.length];
        for (int i = 0; i < std.length; i++) {
            std[i] =
                    depths[i] == 0
                            ? 0
                            : windows[i]
                                    * (float) Math.sqrt(factors[VarianceFactors.group(depths[i])]);
        }
        return std;
    }
}
