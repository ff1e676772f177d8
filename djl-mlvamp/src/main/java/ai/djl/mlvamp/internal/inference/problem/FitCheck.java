package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Judges whether the model explains a row. Immutable. */
public final class FitCheck {
    /** Between what decoders leave unexplained of their own kind of data, and of other kinds. */
    private static final double DEFAULT_THRESHOLD = 0.4;

    /**
     * A nearly blank row counts as having this share of the variance that the prior gives a value.
     */
    private static final double LEAST_VARIANCE = 0.25;

    /**
     * A table's learned noise starts at half of each column's spread, and is poor at about 1.6
     * spreads.
     */
    private static final double TABLE_SHARE = 0.16;

    /** Data whose spread is below this share of the prior's are taken to be in other units. */
    private static final double FAINT = 0.015;

    private static final int LEAST_FOR_FAINTNESS = 50;

    private final Problem problem;
    private final boolean judgesByNoise;
    private final double threshold;

    /**
     * A calibration's threshold holds only for the default likelihood, which it was fitted under.
     */
    FitCheck(Problem problem, boolean noiseIsTypical) {
        this.problem = problem;
        judgesByNoise =
                problem.output.noiseLevel() == OutputModel.NoiseLevel.GIVEN && !noiseIsTypical;
        float[] fitted = problem.calibration.get(Calibration.Part.THRESHOLD);
        Likelihood likelihood = problem.likelihood;
        boolean byColumn = problem.calibration.get(Calibration.Part.NOISE).length > 1;
        boolean logistic = LogisticSmoothing.gain(problem.network.generator.outputActivation()) > 0;
        boolean asCalibrated =
                problem.isDirect()
                        && likelihood.noiseStd().isEmpty()
                        && likelihood.noiseStds().length == 0
                        && (byColumn
                                ? !problem.output.hasOneScale()
                                : likelihood.learnsGround() == logistic);
        threshold =
                fitted.length > 0 && asCalibrated
                        ? fitted[0]
                        : judgesByNoise ? 1 : DEFAULT_THRESHOLD;
    }

    /**
     * How well an estimate explains a row.
     *
     * @param score the excess over a known noise, or else the unexplained share
     * @param missed whether the score is past the threshold
     * @param misfit the root mean square miss, over the noise level
     * @param complaint why the fit is poor, or else ""
     */
    public record Judgement(double score, boolean missed, double misfit, String complaint) {}

    /** Judges each row's estimate. The operator is applied to them all at once. */
    public List<Judgement> judge(
            List<Observation> rows,
            List<Estimate> estimates,
            List<Noise> noises,
            Workspace workspace) {
        float[][] clean = new float[rows.size()][];
        Arrays.setAll(clean, r -> estimates.get(r).signal);
        clean = problem.sensor.measure(clean, workspace);
        List<Judgement> judgements = new ArrayList<>();
        for (int r = 0; r < clean.length; r++) {
            judgements.add(judge(rows.get(r), estimates.get(r), noises.get(r), clean[r]));
        }
        return judgements;
    }

    private Judgement judge(Observation row, Estimate estimate, Noise noise, float[] clean) {
        double squares = squaresAboutMean(row);
        double score =
                row.observed.length == 0
                        ? 0
                        : judgesByNoise
                                ? row.output.excess(row, noise, clean)
                                : unexplained(row, noise, clean, squares);
        boolean missed = score > threshold;
        return new Judgement(
                score,
                missed,
                Math.sqrt(row.output.squaredMiss(row, noise, clean) / noise.variance()),
                complaint(row, estimate, missed, squares));
    }

    private String complaint(Observation row, Estimate estimate, boolean missed, double squares) {
        if (missed) {
            return judgesByNoise
                    ? row.output.warningOfMisfit()
                    : "The model does not explain the data, so do not trust the result; check their"
                            + " units and polarity, the mask's polarity, and that the model was"
                            + " trained on such data";
        }
        if (isFaint(row, squares)) {
            return "The values vary far less than the model's do, so do not trust the result; check"
                    + " their units";
        }
        return isFar(estimate)
                ? "The data are explained only by a latent far outside the prior, so do not trust"
                        + " the result; check their units, and the prior"
                : "";
    }

    /**
     * Any model explains a faint copy of its data as a blank. Exact blanks are common, and pass.
     */
    private boolean isFaint(Observation row, double squares) {
        if (row.observed.length < LEAST_FOR_FAINTNESS || !row.output.hasOneScale()) {
            return false;
        }
        double variance = squares / row.observed.length;
        return variance > 0 && variance < Math.pow(FAINT * problem.typical.get().spread(), 2);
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

    /**
     * Returns whether the latent lies several times farther out than any draw of the prior would.
     */
    private boolean isFar(Estimate estimate) {
        return estimate.squaredReach > 9 + 25.0 / estimate.latent.length;
    }

    /** Returns the share of the observed values' variance that a fit leaves unexplained. */
    private double unexplained(Observation row, Noise noise, float[] clean, double squares) {
        float[] given = row.given;
        OutputModel output = row.output;
        if (!output.hasOneScale()) {
            return output.squaredMiss(row, noise, clean)
                    / (4 * output.startingNoise().variance())
                    * TABLE_SHARE;
        }

        double miss = 0;

        for (int i : row.observed) {
            double gap = given[i] - output.expected(noise, i, clean[i]);
            miss += gap * gap;
        }
        double least =
                LEAST_VARIANCE * row.observed.length * Math.pow(problem.typical.get().spread(), 2);
        return miss == 0 ? 0 : miss / Math.max(squares, least);
    }
}
