package ai.djl.mlvamp.internal.estimate;

import ai.djl.mlvamp.internal.math.Normal;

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

    HingeEstimator(Pieces pieces) {
        kink = pieces.high(0);
        leftSlope = pieces.slope(0);
        rightSlope = pieces.slope(1);
        height = pieces.offset(0) + leftSlope * kink;
    }

    @Override
    public void belief(
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision,
            Moments result) {
        double before = forwardPrecision * (forward - kink);
        double after = reversePrecision * (reverse - height);
        double leftSd = 1 / Math.sqrt(forwardPrecision + reversePrecision * leftSlope * leftSlope);
        double rightSd =
                1 / Math.sqrt(forwardPrecision + reversePrecision * rightSlope * rightSlope);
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

    @Override
    public double flatRadius(double x) {
        return (x > kink ? rightSlope : leftSlope) == 0 ? Math.abs(x - kink) : 0;
    }
}
