package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.likelihood.Deviance;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.ProbitTerm;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.GoodnessOfFit.Verdict;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Tests whether the model explains a row. One object serves one thread.
 *
 * <p>A residual or a noise that is learned would explain any deviance. So a row fits poorly if much
 * of its variance is left unexplained, beyond any noise that is known. A table's own noise includes
 * its residual, so there the deviance alone decides.
 */
public final class FitTest {

    /** Between what decoders leave unexplained of their own kind of data, and of other kinds. */
    private static final double MOST_UNEXPLAINED = 0.4;

    /**
     * A nearly blank row counts as having this share of the variance that the prior gives a value.
     */
    private static final double LEAST_VARIANCE = 0.25;

    /** A column's noise starts at half its spread, so this puts a poor fit at about 1.6 spreads. */
    private static final double COLUMN_SHARE = 0.04;

    /** Data whose spread is below this share of the prior's are taken to be in other units. */
    private static final double FAINT = 0.015;

    private static final int LEAST_FOR_FAINTNESS = 50;
    private static final int REPLICATES = 16;

    /** The deviance that noise alone gives on average, and at most. */
    private record Law(double mean, double bound) {}

    private final Problem problem;
    private final Workspace workspace;

    /** Prepares to test a problem's rows. */
    public FitTest(Problem problem, Workspace workspace) {
        this.problem = problem;
        this.workspace = workspace;
    }

    /**
     * Tests each row's inference, unless that has been done. The sensor is applied to them all at
     * once.
     */
    public void test(List<Observation> rows, List<Inference> inferences) {
        int[] fresh =
                IntStream.range(0, rows.size())
                        .filter(r -> !inferences.get(r).isTested())
                        .toArray();
        float[][] signals = new float[fresh.length][];
        Arrays.setAll(signals, n -> inferences.get(fresh[n]).estimate().signal());
        float[][] clean = problem.sensor.measure(signals, workspace);
        for (int n = 0; n < fresh.length; n++) {
            Inference found = inferences.get(fresh[n]);
            Observation row = rows.get(fresh[n]);
            found.setFit(test(row, found, clean[n]));
            if (!found.knowsEvidence()) {
                // An allowance for smooth misses is no part of the data's density.
                found.setLogEvidence(
                        row.logLikelihood(found.noise().plain(), clean[n])
                                + found.logOccamFactor());
            }
        }
    }

    private GoodnessOfFit test(Observation row, Inference found, float[] clean) {
        Estimate estimate = found.estimate();
        Noise noise = found.noise();
        Noise given = noise.withDispersion(row.startingNoise().dispersion());
        double misfit = Double.NaN;
        if (row.likelihood.isAdditive()) {
            Noise own = row.knowsNoise() ? given : noise.plain();
            double deviance = row.likelihood.main().deviance(row, own, clean);
            misfit = Math.sqrt(deviance / Math.max(row.numbers.length, 1));
        }
        if (row.observed.length == 0 || !found.isFinite()) {
            return new GoodnessOfFit(Verdict.GOOD, 0, misfit, false);
        }
        boolean ofColumns =
                problem.data.kind == DataDescription.Kind.COLUMNS
                        && problem.isDirect()
                        && row.likelihood.stated() == null;
        double squares = squaresAboutMean(row);
        double threshold =
                problem.data.threshold.orElse(ofColumns && row.knowsNoise() ? 1 : MOST_UNEXPLAINED);
        if (!problem.isDirect() || (row.knowsNoise() && !ofColumns)) {
            // A noise or a sensor makes the score less sure than on the calibration's clean
            // examples.
            threshold =
                    problem.data.image.isPresent()
                            ? Math.max(threshold, MOST_UNEXPLAINED)
                            : MOST_UNEXPLAINED;
        }
        boolean exceedsNoise = false;
        double score;
        if (row.knowsNoise()) {
            double deviance =
                    Double.isNaN(estimate.marginalDeviance())
                            ? row.deviance(given, clean)
                            : estimate.marginalDeviance();
            Law law = devianceLaw(row, estimate, noise, clean);
            exceedsNoise = deviance > law.bound;
            if (ofColumns) {
                score = deviance / law.bound;
            } else if (row.likelihood.kind() == Likelihood.Kind.PROBIT) {
                PriorDraws typical = problem.typical.get();
                double shown = typical.power() * ProbitTerm.noiseShown(row, clean);
                double known = ProbitTerm.sure(estimate.latent().length) * given.dispersion();
                score = (shown - known) / Math.pow(typical.spread(), 2);
            } else if (!exceedsNoise) {
                score = 0;
            } else if (row.likelihood.stated() != null
                    || row.likelihood.kind() == Likelihood.Kind.POISSON) {
                score = unexplainedBeyondNoise(row, noise, clean, squares);
            } else {
                score = unexplainedDeviance(row, given, deviance, law.mean);
            }
        } else if (ofColumns) {
            score = COLUMN_SHARE * misfit * misfit * noise.dispersion() / given.dispersion();
        } else {
            score = unexplained(row, row.likelihood.mean(noise, clean), squares);
        }
        Verdict verdict = Verdict.GOOD;
        if (score > threshold) {
            verdict = ofColumns && row.knowsNoise() ? Verdict.HIGH_DEVIANCE : Verdict.UNEXPLAINED;
        } else if (isFaint(row, squares)) {
            verdict = Verdict.FAINT;
        } else if (estimate.normalisedPower() > 9 + 25.0 / estimate.latent().length) {
            verdict = Verdict.FAR_LATENT;
        }
        return new GoodnessOfFit(verdict, score, misfit, exceedsNoise && !ofColumns);
    }

    /** Values are weighed by their precision, and each sensor counts in its own unit. */
    private double unexplainedBeyondNoise(
            Observation row, Noise noise, float[] clean, double squares) {
        StatedNoise stated = row.likelihood.stated();
        float[] fitted = row.likelihood.mean(noise, clean);
        float[] variances =
                stated == null
                        ? Vectors.filled(clean.length, 1)
                        : row.likelihood.variance(noise.plain(), clean, new float[clean.length]);
        // A count's variance is its mean.
        float[] known =
                stated == null
                        ? fitted
                        : row.likelihood.variance(
                                row.startingNoise(), clean, new float[clean.length]);
        float[] spreads = row.likelihood.mean(noise, problem.typical.get().spreads());
        double missed = 0;
        double ofPrior = 0;
        double ofRow = 0;
        // Only in a picture does the spread within a row tell how much there is to explain.
        boolean oneUnit = problem.data.image.isPresent();
        for (int i : row.observed) {

            missed += (Math.pow(row.given[i] - fitted[i], 2) - known[i]) / variances[i];
            ofPrior += Math.pow(spreads[i], 2) / variances[i];
            ofRow += (squares / row.observed.length - known[i]) / variances[i];
            oneUnit &= variances[i] == variances[row.observed[0]];
        }
        return missed / (oneUnit ? Math.max(ofRow, LEAST_VARIANCE * ofPrior) : ofPrior);
    }

    /**
     * Other noise may have no variance, so the deviance stands in. A draw of the prior misses by
     * twice the data's variance.
     */
    private double unexplainedDeviance(
            Observation row, Noise noise, double deviance, double ofNoise) {
        double ofPrior =
                Arrays.stream(problem.typical.get().draws())
                        .mapToDouble(draw -> row.deviance(noise, draw))
                        .average()
                        .orElseThrow();
        return 2 * (deviance - ofNoise) / (Math.max(ofPrior, deviance) - ofNoise);
    }

    /**
     * Gaussian noise gives a χ². Any other law's is matched to rows that the posterior predicts.
     */
    private Law devianceLaw(Observation row, Estimate estimate, Noise learned, float[] clean) {
        if (row.likelihood.isAdditive()) {
            return new Law(row.observed.length, Deviance.bound(row.observed.length));
        }
        RandomGenerator random = row.random(0);
        float[] unspannedStd = Vectors.sqrt(estimate.unspannedVariance());
        Noise noise = row.startingNoise();
        // A residual widens the posterior, which it would not on the model's own data.
        float share =
                problem.stated.density().isPresent()
                        ? (float) Math.sqrt(1 / learned.dispersion())
                        : 1;
        float[][] signals = new float[REPLICATES][estimate.signal().length];
        for (float[] signal : signals) {
            Vectors.combine(
                    signal,
                    share,
                    estimate.drawSignal(unspannedStd, random),
                    1 - share,
                    estimate.signal(),
                    signal.length);
        }
        DoubleStream.Builder replicated = DoubleStream.builder();
        for (float[] measured :
                Arrays.copyOf(problem.sensor.measure(signals, workspace), REPLICATES)) {
            float[] values = row.likelihood.draw(measured, random);
            if (Vectors.allFinite(values)) {
                replicated.add(
                        new Observation(Measurement.of(values, row.seen), row.likelihood)
                                .deviance(noise, clean));
            }
        }
        double[] deviances = replicated.build().toArray();
        double mean = Arrays.stream(deviances).average().orElse(0) + Double.MIN_NORMAL;
        double variance =
                Arrays.stream(deviances).map(d -> (d - mean) * (d - mean)).sum() / (REPLICATES - 1);
        // So few replicates can show too little of the tail, which is taken as at least a χ²'s.
        return new Law(mean, Deviance.bound(mean, Math.max(variance / mean, 2)));
    }

    /**
     * Any model explains a faint copy of its data as a blank. Exact blanks are common, and pass.
     */
    private boolean isFaint(Observation row, double squares) {
        boolean inSignalUnits =
                row.likelihood.isAdditive() || row.likelihood.kind() == Likelihood.Kind.BERNOULLI;
        double variance = squares / row.observed.length;
        return row.observed.length >= LEAST_FOR_FAINTNESS
                && inSignalUnits
                && (problem.data.kind != DataDescription.Kind.COLUMNS || !problem.isDirect())
                && variance > 0
                && variance < Math.pow(FAINT * problem.typical.get().spread(), 2);
    }

    private static double squaresAboutMean(Observation row) {
        double sum = 0;
        for (int i : row.observed) {
            sum += row.given[i];
        }
        double mean = sum / row.observed.length;
        double squares = 0;
        for (int i : row.observed) {
            squares += (row.given[i] - mean) * (row.given[i] - mean);
        }
        return squares;
    }

    private double unexplained(Observation row, float[] fitted, double squares) {
        double sum = 0;
        for (int i : row.observed) {
            double residual = row.given[i] - fitted[i];
            sum += residual * residual;
        }
        double least =
                LEAST_VARIANCE * row.observed.length * Math.pow(problem.typical.get().spread(), 2);
        return sum == 0 ? 0 : sum / Math.max(squares, least);
    }
}
