package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.model.Marginal;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.random.RandomGenerator;

/**
 * Conditioning where each number has a latent value of its own, so that the row is a draw of the
 * mixture plus noise of variance v. Only the gaps need a factorisation. With P for the noisy
 * mixture's precision and x for the filled row, the latent's mean is x − v·P·(x − mean).
 */
final class DataSpace implements Conditioning {

    /** A noise below this share of every value's variance, given the others, is taken as none. */
    private static final double NEGLIGIBLE = 1e-4;

    private final LinearModel model;
    private final HiddenBlock block;
    private final double[] noise;
    private final double[][] means;
    private final double[] logScales;
    private final boolean noisy;
    private final Map<Integer, double[][]> factors = new HashMap<>();
    private List<Observation> rows = List.of();
    private int selected;

    DataSpace(LinearModel model) {
        this.model = model;
        Precisions precisions = model.precisions.get();
        block = new HiddenBlock(precisions);
        noise = model.latentNoiseVariances();
        means = Doubles.rows(precisions.count(), model.prior::mean);
        double share = 0;
        for (int k = 0; k < means.length; k++) {
            for (int n = 0; n < noise.length; n++) {
                share = Math.max(share, noise[n] * precisions.at(k, n, n));
            }
        }
        noisy = share > NEGLIGIBLE;
        logScales = Doubles.of(model.rank, n -> Math.log(Normal.ROOT_TWO_PI * Math.abs(slope(n))));
    }

    /** A mapped column counts at its mean slope, since it may have ties. */
    private double slope(int n) {
        Marginal map = model.marginals[n];
        if (map == null) {
            return model.columns[n][model.numbers[n]];
        }
        return map.range() / (map.scores()[map.scores().length - 1] - map.scores()[0]);
    }

    @Override
    public void load(List<Observation> batch) {
        rows = batch;
        block.load(batch.stream().map(row -> Doubles.of(model.rank, n -> score(row, n))).toList());
    }

    private double score(Observation row, int n) {
        int i = model.numbers[n];
        Marginal map = model.marginals[n];
        if (!row.seen[i]) {
            return 0;
        }
        return map != null
                ? map.score(row.given[i])
                : ((double) row.given[i] - model.offset[i]) / model.columns[n][i];
    }

    @Override
    public Noise select(int row) {
        selected = row;
        boolean[] seen = rows.get(row).seen;
        block.select(row, Indices.where(model.rank, n -> !seen[model.numbers[n]]));
        return rows.get(row).startingNoise();
    }

    @Override
    public double logEvidence(int component) {
        return block.logDensity(component);
    }

    /** The scores' density becomes the numbers'. */
    @Override
    public double logConstant() {
        double sum = 0;
        for (int n = 0; n < model.rank; n++) {
            sum -= rows.get(selected).seen[model.numbers[n]] ? logScales[n] : 0;
        }
        return sum;
    }

    @Override
    public Estimate estimate(int k, double labelDeviance, boolean withFactors) {
        Observation row = rows.get(selected);
        float[] latent = mean(k);
        float[] latentVariance = new float[latent.length];
        double[] ofGaps = block.variances(k);
        float[] signal = model.centres[k].clone();
        float[] variance = new float[signal.length];
        for (int n = 0, gap = 0; n < model.rank; n++) {
            int i = model.numbers[n];
            double v = row.seen[i] ? noise[n] : ofGaps[gap++] - noise[n];
            v *= row.seen[i] && noisy ? 1 - noise[n] * block.precision(k, n) : 1;
            latentVariance[n] = (float) Math.max(v, 0);
            Marginal map = model.marginals[n];
            if (map == null) {
                float scale = model.columns[n][i];
                signal[i] = model.offset[i] + scale * latent[n];
                variance[i] = scale * scale * latentVariance[n];
            } else if (row.seen[i]) {
                signal[i] = row.given[i];
            } else {
                double[] moments = map.moments(latent[n], latentVariance[n]);
                signal[i] = (float) moments[0];
                variance[i] = (float) moments[1];
            }
        }
        double deviance = block.squaredDistance(k) + labelDeviance;
        return Estimate.of(latent, latentVariance, signal, variance, List.of(), 0, deviance);
    }

    /** Adds to the mean the estimator's error on a draw of the prior, as Matheron proposed. */
    @Override
    public float[] draw(int k, RandomGenerator random) {
        double[][] factor = factors.computeIfAbsent(k, model.prior::factor);
        double[] white = Vectors.toDoubles(Vectors.normal(model.rank, random));
        double[] clean =
                Doubles.of(model.rank, n -> Vectors.dot(factor[n], white, 0, white.length));
        double[] measured = clean.clone();
        for (int n = 0; noisy && n < clean.length; n++) {
            measured[n] += Math.sqrt(noise[n]) * random.nextGaussian();
        }
        block.fill(k, measured);
        double[] estimate = denoised(k, measured);
        float[] draw = mean(k);
        for (int n = 0; n < clean.length; n++) {
            draw[n] += (float) (clean[n] - estimate[n]);
        }
        return draw;
    }

    @Override
    public float[] mean(int k) {
        double[] deviation = block.filled(k);
        Arrays.setAll(deviation, n -> deviation[n] - means[k][n]);
        double[] estimate = denoised(k, deviation);
        float[] latent = Vectors.toFloats(means[k]);
        for (int n = 0; n < estimate.length; n++) {
            latent[n] = (float) (means[k][n] + estimate[n]);
        }
        return latent;
    }

    private double[] denoised(int k, double[] x) {
        return noisy ? Doubles.of(x.length, n -> x[n] - noise[n] * block.times(k, n, x)) : x;
    }
}
