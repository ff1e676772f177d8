package ai.djl.mlvamp.internal.belief;

/** f(x) = gain·x + offset, whose belief is Gaussian. */
record LineEstimator(double gain, double offset) implements Estimator {

    @Override
    public void belief(
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision,
            Moments result) {
        double variance = 1 / (forwardPrecision + reversePrecision * gain * gain);
        result.inputMean =
                (forwardPrecision * forward + reversePrecision * gain * (reverse - offset))
                        * variance;
        result.inputVariance = variance;
        smooth(result.inputMean, variance, result);
    }

    @Override
    public void smooth(double mean, double variance, Moments result) {
        result.outputMean = gain * mean + offset;
        result.outputVariance = gain * gain * variance;
        result.slope = gain;
        result.bend = 0;
    }
}
