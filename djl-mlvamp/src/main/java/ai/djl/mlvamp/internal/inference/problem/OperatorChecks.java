package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.linear.OperatorMap;
import ai.djl.mlvamp.internal.sensing.Fourier;
import ai.djl.mlvamp.measure.Likelihood;

/** Refuses an operator with which a problem would give a wrong answer. */
final class OperatorChecks {
    private OperatorChecks() {}

    static void check(OperatorMap operator, Likelihood likelihood) {
        if (operator.lastStep() instanceof Fourier
                && likelihood.kind() == Likelihood.Kind.MAGNITUDE) {
            throw new IllegalArgumentException(
                    "The magnitude likelihood is for real values, and the modulus of a Fourier"
                            + " coefficient is not supported; give complex data, with the gaussian"
                            + " likelihood");
        }
        operator.verify();
    }
}
