package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.model.Marginal;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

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
        noise = IntStream.range(0, model.rank).mapToDouble(model::latentNoiseVariance).toArray();
        means =
                IntStream.range(0, precisions.count())
                        .mapToObj(model.prior::mean)
                        .toArray(double[][]::new);
        double share = 0;
        for (int k = 0; k < means.length; k++) {
            for (int n = 0; n < noise.length; n++) {
                share = Math.max(share, noise[n] * precisions.at(k, n, n));
            }
        }
        noisy = share > NEGLIGIBLE;
        logScales = new double[model.rank];
        for (int n = 0; n < logScales.length; n++) {
            Marginal map = model.marginals[n];
            double slope =
                    map == null
                            ? model.columns[n][model.numbers[n]]
                            : map.range()
                                    / (map.scores()[map.scores().length - 1] - map.scores()[0]);
            logScales[n] = Math.log(Normal.ROOT_TWO_PI * Math.abs(slope));
        }
    }

    @Override
    public void load(List<Observation> batch) {
        rows = batch;
        block.load(batch.stream().map(this::scores).toList());
    }

    private double[] scores(Observation row) {
        double[] scores = new double[model.rank];
        for (int n = 0; n < scores.length; n++) {
            int i = model.numbers[n];
            Marginal map = model.marginals[n];
            if (row.seen[i]) {
                scores[n] =
                        map != null
                                ? map.score(row.given[i])
                                : ((double) row.given[i] - model.offset[i]) / model.columns[n][i];
            }
        }
        return scores;
    }

    @Override
    public Noise select(int row) {
        selected = row;
        boolean[] seen = rows.get(row).seen;
        int[] gaps = new int[model.rank];
        int count = 0;
        for (int n = 0; n < gaps.length; n++) {
            gaps[count] = n;
            count += seen[model.numbers[n]] ? 0 : 1;
        }
        block.select(row, Arrays.copyOf(gaps, count));
        return rows.get(row).startingNoise();
    }

    @Override
    public double logEvidence(int component) {
        return block.logDensity(component);
    }

    /**
     * The scores' density becomes the numbers'. A mapped column counts at its mean slope, since it
     * may have ties.
     */
    @Override
    public double logConstant() {
        double sum = 0;
        for (int n = 0; n < model.rank; n++) {
            sum -= rows.get(selected).seen[model.numbers[n]] ? logScales[n] : 0;
        }
        return sum;
    }

    @Override
    public Estimate estimate(int k, double labelDeviance) {
        Observation row = rows.get(selected);
        float[] latent = mean(k);
        float[] latentVariance = new float[latent.length];
        double[] ofGaps = block.variances(k);
        float[] signal = model.centres[k].clone();
        float[] variance = new float[signal.length];
        for (int n = 0, gap = 0; n < model.rank; n++) {
            int i = model.numbers[n];
            double v =
                    !row.seen[i]
                            ? ofGaps[gap++] - noise[n]
                            : noisy ? noise[n] * (1 - noise[n] * block.precision(k, n)) : noise[n];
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
        return Estimate.of(
                latent,
                latentVariance,
                signal,
                variance,
                List.of(),
                0,
                block.squaredDistance(k) + labelDeviance);
    }

    /** Adds to the mean the estimator's error on a draw of the prior, as Matheron proposed. */
    @Override
    public float[] draw(int k, RandomGenerator random) {
        double[][] factor = factors.computeIfAbsent(k, model.prior::factor);
        float[] white = Vectors.normal(model.rank, random);
        double[] clean = new double[model.rank];
        double[] measured = new double[model.rank];
        for (int n = 0; n < clean.length; n++) {
            for (int j = 0; j < white.length; j++) {
                clean[n] += factor[n][j] * white[j];
            }
            measured[n] = clean[n] + (noisy ? Math.sqrt(noise[n]) * random.nextGaussian() : 0);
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
        for (int n = 0; n < deviation.length; n++) {
            deviation[n] -= means[k][n];
        }
        double[] estimate = denoised(k, deviation);
        float[] latent = new float[means[k].length];
        for (int n = 0; n < latent.length; n++) {
            latent[n] = (float) (means[k][n] + (n < estimate.length ? estimate[n] : 0));
        }
        return latent;
    }

    private double[] denoised(int k, double[] filled) {
        if (!noisy) {
            return filled;
        }
        double[] clean = new double[filled.length];
        Arrays.setAll(clean, n -> filled[n] - noise[n] * block.times(k, n, filled));
        return clean;
    }
}
