package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.GoodnessOfFit;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.RefinedSolver;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.solver.Warning.Kind;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Gathers a row's warnings from what each step of its solve found, and puts them into words. */
final class Warnings {

    private static final String ROUGH =
            "The spread is rough, and may be several times too narrow, since ";

    /** The square of a thousandth of this is the smallest normal float. */
    private static final double TINY = 1e-16;

    private final Problem problem;

    /** Those that hold for every row. */
    private final List<Warning> ofRoute = new ArrayList<>();

    private boolean[] lastMask = new boolean[0];
    private int deepest;

    Warnings(Problem problem, Route route, SolverOptions options) {
        this.problem = problem;
        if (route == Route.MLVAMP && options.refineSteps().isEmpty()) {
            Problem chained = problem.chain != null ? problem : problem.byComponent.get().get(0);
            ofRoute.add(
                    new Warning(
                            Kind.NOT_REFINED,
                            "Not refined, since " + RefinedSolver.reasonToSkip(chained)));
        }
    }

    /** Returns why a row's solve gave no estimate. */
    static String ofFailure(Posterior.Status status) {
        return "The solver "
                + (status == Posterior.Status.DIVERGED ? "diverged" : "overflowed")
                + "; check the data's scale and noiseStd, or lower damping or learningRate";
    }

    /** Returns the warnings of a row that has an estimate. */
    List<Warning> of(Observation row, Inference inference, Restored restored) {
        GoodnessOfFit fit = inference.fit();
        List<Warning> all = new ArrayList<>();
        if (row.observed.length == 0) {
            all.add(
                    new Warning(
                            Kind.NOTHING_OBSERVED,
                            "Nothing was observed, so the result is the prior; check the mask, or"
                                    + " whether the row is empty"));
        } else {
            all.add(new Warning(Kind.POOR_FIT, complaint(fit)));
            ofOperator(row, fit).forEach(text -> all.add(new Warning(Kind.OPERATOR, text)));
        }
        all.add(new Warning(Kind.OPERATOR, restored.advice()));
        if (inference.isRough()) {
            all.add(
                    new Warning(
                            Kind.ROUGH_SPREAD,
                            ROUGH
                                    + "the posterior is far from a Gaussian, as it can be when few"
                                    + " values are measured, or is too sharp for the steps that"
                                    + " `refineSteps` and `tolerance` allow"));
        }
        if (hasUncalibratedHole(row)) {
            all.add(
                    new Warning(
                            Kind.UNCALIBRATED,
                            "The error bars in so large a hole may be too narrow;"
                                    + " calibrate the model on your own pictures, and leave its"
                                    + " likelihood at the default"));
        }
        if (underflows(inference.estimate())) {
            all.add(
                    new Warning(
                            Kind.ROUGH_SPREAD,
                            "The values are too small for a float to hold their variances, so do"
                                + " not trust the spread; rescale the model and the data to larger"
                                + " numbers"));
        }
        all.addAll(ofRoute);
        return all.stream().filter(warning -> !warning.text().isEmpty()).toList();
    }

    private static boolean underflows(Estimate estimate) {
        boolean blank = true;
        for (float value : estimate.signal()) {
            if (!(Math.abs(value) < TINY)) {
                return false;
            }
            blank &= value == 0;
        }
        return !blank;
    }

    private boolean hasUncalibratedHole(Observation row) {
        DataDescription data = problem.data;
        boolean bounded = LogisticSmoothing.gain(problem.network.generator.outputActivation()) > 0;
        if (data.image.isEmpty()
                || !bounded
                || data.factors.isPresent()
                || !problem.isDirect()
                || row.knowsNoise()
                || row.observed.length == 0) {
            return false;
        }
        if (!Arrays.equals(row.seen, lastMask)) {
            lastMask = row.seen;
            deepest = Arrays.stream(data.depths(row.seen)).max().orElse(0);
        }
        // A residual that is correlated so far is the most that any default or fit describes.
        return deepest >= Calibration.REACH;
    }

    private String complaint(GoodnessOfFit fit) {
        return switch (fit.verdict()) {
            case GOOD -> "";
            case HIGH_DEVIANCE ->
                    "The row is unlike the model's data, so do not trust the result; check its"
                            + " units and the order of its columns, or calibrate the model on such"
                            + " rows";
            case UNEXPLAINED ->
                    "The model does not explain the data, so do not trust the result; check their "
                            + (problem.stated.kind() == Likelihood.Kind.POISSON
                                    ? "exposure"
                                    : "units and polarity")
                            + ", the mask's polarity, and that the model was trained on such data";
            case FAINT ->
                    "The values vary far less than the model's do, so do not trust the result;"
                            + " check their units";
            case FAR_LATENT ->
                    "The data are explained only by a latent far outside the prior, so do not trust"
                            + " the result; check their units, and the prior";
        };
    }

    private List<String> ofOperator(Observation row, GoodnessOfFit fit) {
        Operator operator = problem.sensor.operator;
        if (operator == null || !problem.sensor.isLinear()) {
            return List.of();
        }
        OperatorMap.Verdict sound =
                row.knowsNoise() && !fit.exceedsNoise()
                        ? OperatorMap.Verdict.GOOD
                        : OperatorMap.Verdict.UNTESTED;
        return operator.map()
                .warnings(
                        Vectors.picked(row.values, row.observed),
                        fit.isPoor() ? OperatorMap.Verdict.POOR : sound);
    }
}
