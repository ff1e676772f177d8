package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;

/**
 * A linear stage and the activation stage after it.
 *
 * @param linear the linear stage
 * @param activation the function applied to each of its outputs
 * @param activationNoiseStd the standard deviation of Gaussian noise added after the activation
 */
public record Layer(LinearStage linear, Activation activation, double activationNoiseStd) {

    /** Checks that the parts fit each other. */
    public Layer {
        Checks.nonNegative("An activation's noise", activationNoiseStd);
        if (activation instanceof Prelu && activation.parameters().size() != linear.outputs()) {
            throw Faults.of(
                    "PReLU has %s slopes for %s units",
                    activation.parameters().size(), linear.outputs());
        }
    }

    /** Creates a layer whose activation is noiseless. */
    public Layer(LinearStage linear, Activation activation) {
        this(linear, activation, 0);
    }
}
