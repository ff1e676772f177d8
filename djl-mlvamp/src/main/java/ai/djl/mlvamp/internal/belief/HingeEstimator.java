package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Normal;

/**
 * Two lines that meet at one kink: ReLU and its kin.
 *
 * <p>The belief is a truncated Gaussian on each side. Both have the same density at the kink, so a
 * side's mass is proportional to sd / λ(t), and no exponential is needed.
 */
final class HingeEstimator implements Estimator {

    private static final double FAR = 15;

    private final double kink;
    private final double height;
    private final double leftSlope;
    private final double rightSlope;

    HingeEstimator(double kink, double height, double leftSlope, double rightSlope) {
        this.kink = kink;
        this.height = height;
        this.leftSlope = leftSlope;
        this.rightSlope = rightSlope;
    }

    HingeEstimator(Pieces pieces) {
        this(
                pieces.high(0),
                pieces.offset(0) + pieces.slope(0) * pieces.high(0),
                pieces.slope(0),
                pieces.slope(1));
    }

    @Override
    public void belief(
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision,
            Moments result) {
        combine(
                forwardPrecision * (forward - kink),
                reversePrecision * (reverse - height),
                sd(forwardPrecision, reversePrecision, leftSlope),
                sd(forwardPrecision, reversePrecision, rightSlope),
                result);
    }

    /** The same formulas, with each side's moments from a table where it reaches. */
    @Override
    public double beliefs(
            float[] forward,
            double forwardPrecision,
            float[] reverse,
            double reversePrecision,
            boolean ofOutput,
            float[] means) {
        double leftSd = sd(forwardPrecision, reversePrecision, leftSlope);
        double rightSd = sd(forwardPrecision, reversePrecision, rightSlope);
        float origin = (float) (ofOutput ? height : kink);
        float leftScale = (float) (leftSd * (ofOutput ? leftSlope : 1));
        float rightScale = (float) (rightSd * (ofOutput ? rightSlope : 1));
        float ratio = (float) (rightSd / leftSd);
        Moments moments = new Moments();
        double sum = 0;
        for (int i = 0; i < forward.length; i++) {
            double before = forwardPrecision * (forward[i] - kink);
            double after = reversePrecision * (reverse[i] - height);
            float leftT = (float) (-(before + leftSlope * after) * leftSd);
            float rightT = (float) ((before + rightSlope * after) * rightSd);
            if (Math.abs(leftT) < PositivePart.REACH && Math.abs(rightT) < PositivePart.REACH) {
                float leftMass = PositivePart.read(rightT, PositivePart.LAMBDA);
                float left =
                        leftMass
                                / (leftMass
                                        + ratio * PositivePart.read(leftT, PositivePart.LAMBDA));
                float leftMean = -leftScale * PositivePart.read(leftT, PositivePart.MEAN);
                float gap = rightScale * PositivePart.read(rightT, PositivePart.MEAN) - leftMean;
                float leftPart =
                        leftScale * leftScale * PositivePart.read(leftT, PositivePart.VARIANCE);
                float rightPart =
                        rightScale * rightScale * PositivePart.read(rightT, PositivePart.VARIANCE);
                means[i] = origin + leftMean + (1 - left) * gap;
                sum += left * leftPart + (1 - left) * (rightPart + left * gap * gap);
            } else {
                combine(before, after, leftSd, rightSd, moments);
                sum += moments.store(ofOutput, means, i);
            }
        }
        return sum;
    }

    private static double sd(double forwardPrecision, double reversePrecision, double slope) {
        return 1 / Math.sqrt(forwardPrecision + reversePrecision * slope * slope);
    }

    /** Takes each message's gradient at the kink, and each side's standard deviation. */
    private void combine(
            double before, double after, double leftSd, double rightSd, Moments result) {
        double leftT = -(before + leftSlope * after) * leftSd;
        double rightT = (before + rightSlope * after) * rightSd;
        double leftLambda = Normal.inverseMills(leftT);
        double rightLambda = Normal.inverseMills(rightT);
        double left = leftSd * rightLambda;
        double right = rightSd * leftLambda;
        if (leftT > FAR && rightT > FAR) {
            // Two distant modes, where both λ may underflow: take their ratio directly.
            double logRatio = 0.5 * (rightT - leftT) * (rightT + leftT);
            left = leftSd * Math.exp(Math.min(-logRatio, 0));
            right = rightSd * Math.exp(Math.min(logRatio, 0));
        }
        double normaliser = 1 / (left + right);
        left *= normaliser;
        right *= normaliser;
        double leftMean = -leftSd * Normal.positiveMean(leftT, leftLambda);
        double rightMean = rightSd * Normal.positiveMean(rightT, rightLambda);
        double leftPart = left * leftSd * leftSd * Normal.positiveVariance(leftT, leftLambda);
        double rightPart = right * rightSd * rightSd * Normal.positiveVariance(rightT, rightLambda);
        double gap = rightMean - leftMean;
        double rise = rightSlope * rightMean - leftSlope * leftMean;
        result.inputMean = kink + left * leftMean + right * rightMean;
        result.inputVariance = leftPart + rightPart + left * right * gap * gap;
        result.outputMean = height + left * leftSlope * leftMean + right * rightSlope * rightMean;
        result.outputVariance =
                leftPart * leftSlope * leftSlope
                        + rightPart * rightSlope * rightSlope
                        + left * right * rise * rise;
    }

    /** Writes f as the line on the mean's side, plus a ramp that starts at the kink. */
    @Override
    public void smooth(double mean, double variance, Moments result) {
        double sd = Math.sqrt(variance);
        double offset = mean - kink;
        double line = offset > 0 ? rightSlope : leftSlope;
        double turn = rightSlope - leftSlope;
        double t = -Math.abs(offset) / sd;
        double lambda = Normal.inverseMills(t);
        double density = t < -38 ? 0 : Normal.density(t);
        double beyond = density / lambda;
        double depth = Normal.positiveMean(t, lambda);
        double rampVariance =
                beyond * (Normal.positiveVariance(t, lambda) + (1 - beyond) * depth * depth);
        double slopeChange = (offset > 0 ? -turn : turn) * beyond;
        result.outputMean = height + line * offset + turn * sd * beyond * depth;
        result.outputVariance =
                variance * (line * (line + 2 * slopeChange) + turn * turn * rampVariance);
        result.slope = line + slopeChange;
        result.bend = turn * density / sd;
    }

    /** The same formulas, with the ramp's moments from a table. */
    @Override
    public void smooth(float[] means, float[] variances, int count, Smoothed result) {
        float turn = (float) (rightSlope - leftSlope);
        float left = (float) leftSlope;
        float at = (float) kink;
        float level = (float) height;
        float[] sds = result.bend;
        float[] depths = result.slope;
        Ramp.standardise(means, at, variances, count, sds, depths);
        for (int n = 0; n < count; n++) {
            float offset = means[n] - at;
            float side = Math.copySign(0.5f, offset);
            float line = left + turn * (0.5f + side);
            int node = (int) depths[n];
            float across = depths[n] - node;
            float slopeChange = -2 * side * turn * Ramp.read(node, Ramp.BEYOND, across);
            result.mean[n] =
                    level + line * offset + turn * sds[n] * Ramp.read(node, Ramp.MEAN, across);
            result.variance[n] =
                    variances[n]
                            * (line * (line + 2 * slopeChange)
                                    + turn * turn * Ramp.read(node, Ramp.VARIANCE, across));
            result.slope[n] = line + slopeChange;
            result.bend[n] = turn * Ramp.read(node, Ramp.DENSITY, across) / sds[n];
        }
    }

    @Override
    public double flatRadius(double x) {
        return (x > kink ? rightSlope : leftSlope) == 0 ? Math.abs(x - kink) : 0;
    }
}
