package ai.djl.mlvamp.training;

import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDScope;
import ai.djl.training.optimizer.Optimizer;
import ai.djl.training.tracker.Tracker;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Keller Jordan's Muon for the hidden layers' weights, and AdamW for the rest. Muon steps along the
 * momentum with its singular values brought near 1.
 */
final class Muon extends Optimizer {
    private static final float MOMENTUM = 0.9f;
    private static final float WEIGHT_DECAY = 0.03f;
    private static final float RATE_OVER_ADAM = 3;
    private static final int NEWTON_SCHULZ_STEPS = 4;

    private final Set<String> hidden;
    private final Tracker rate;
    private final Optimizer adam;
    private final Map<String, NDArray> momenta = new HashMap<>();

    /** Takes the ids of the hidden weights, and AdamW's rate. */
    Muon(Set<String> hidden, Tracker rate) {
        super(Optimizer.adamW());
        this.hidden = hidden;
        this.rate = rate;
        adam = Optimizer.adamW().optLearningRateTracker(rate).optWeightDecays(WEIGHT_DECAY).build();
    }

    @Override
    public void update(String id, NDArray weight, NDArray gradient) {
        if (!hidden.contains(id)) {
            adam.update(id, weight, gradient);
            return;
        }
        NDArray momentum = momenta.computeIfAbsent(id, key -> weight.zerosLike());
        try (NDScope temporaries = new NDScope()) {
            temporaries.suppressNotUsedWarning();
            momentum.muli(MOMENTUM).addi(gradient);
            NDArray x = momentum.mul(MOMENTUM).addi(gradient);
            x = x.div(x.square().sum().sqrt().add(1e-9f));
            double aspect = (double) x.size(0) / x.size(1);
            x = aspect > 1 ? orthogonalised(x.transpose()).transpose() : orthogonalised(x);
            float step = rate.getNewValue(0);
            weight.stopGradient()
                    .muli(1 - step * WEIGHT_DECAY)
                    .subi(x.mul((float) (step * RATE_OVER_ADAM * Math.sqrt(Math.max(1, aspect)))));
            weight.getGradient().muli(0);
        }
    }

    /** Applies an odd quintic to the singular values of a wide matrix, which are at most 1. */
    private static NDArray orthogonalised(NDArray wide) {
        NDArray x = wide;
        for (int n = 0; n < NEWTON_SCHULZ_STEPS; n++) {
            NDArray gram = x.matMul(x.transpose());
            x =
                    gram.matMul(gram)
                            .muli(2.0315f)
                            .subi(gram.mul(4.775f))
                            .matMul(x)
                            .addi(x.mul(3.4445f));
        }
        return x;
    }
}
