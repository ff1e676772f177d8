package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/**
 * Rescales each hidden ReLU-like unit to unit prior variance, and undoes it in the next layer. The
 * function is unchanged, but one variance per layer now describes the units far better.
 */
public final class Equilibration {

    private static final int DRAWS = 512;
    private static final double FLOOR = 1e-3;

    private Equilibration() {}

    public static void apply(List<DenseLayer> layers, LatentMap latent) {
        RandomGenerator random = new SplittableRandom(0);
        float[][] draws = new float[layers.size() > 1 ? DRAWS : 0][];
        Arrays.setAll(draws, i -> latent.samplePrior(random));
        for (int l = 0; l + 1 < layers.size(); l++) {
            DenseLayer layer = layers.get(l);
            Arrays.setAll(draws, i -> layer.preActivation(draws[i]));
            if (isHomogeneous(layer)) {
                rescale(layer, layers.get(l + 1), draws);
            }
            for (float[] draw : draws) {
                layer.activate(draw);
            }
        }
    }

    /** Whether f(c·x) = c·f(x) for c above zero. Noise would not survive the rescaling. */
    private static boolean isHomogeneous(DenseLayer layer) {
        Predicate<Activation> isHinge =
                f -> f.isPiecewiseLinear() && f.kinks().equals(List.of(0.0)) && f.value(0) == 0;
        return !layer.isNoisy() && Arrays.stream(layer.functions).allMatch(isHinge);
    }

    private static void rescale(DenseLayer layer, DenseLayer next, float[][] draws) {
        double[] spread = Arrays.stream(PriorDraws.variances(draws)).map(Math::sqrt).toArray();
        double floor = FLOOR * Arrays.stream(spread).average().orElse(0);
        if (!(floor > 1e-20 && floor < 1e20)) {
            return;
        }
        int units = layer.outputs();
        float[] inverse = new float[units];
        for (int i = 0; i < units; i++) {
            layer.unitScale[i] = (float) (spread[i] + floor);
            inverse[i] = 1 / layer.unitScale[i];
            Vectors.scale(next.columns[i], layer.unitScale[i], next.columns[i], next.outputs());
        }
        for (float[][] rows :
                List.of(layer.columns, layer.conditionColumns, new float[][] {layer.bias}, draws)) {
            for (float[] row : rows) {
                Vectors.multiply(row, row, inverse, units);
            }
        }
    }
}
