package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.List;

/** What a solver found for one row, in the user's units, on its way to a {@link Posterior}. */
final class Outcome {

    final Row row;
    final float[] latent;
    final float[] latentVariance;
    final List<float[]> hidden;
    final float[] signal;
    final float[] signalVariance;
    final List<float[]> latentSamples = new ArrayList<>();
    final List<float[]> signalSamples = new ArrayList<>();
    final double misfit;
    String note;

    /** False for a point estimate, whose spreads are then reported as NaN. */
    boolean hasSpread = true;

    private final Chain chain;

    Outcome(Chain chain, Row row, StageEstimates stages, float[] latent, float[] latentVariance) {
        this.chain = chain;
        this.row = row;
        this.latent = latent;
        this.latentVariance = latentVariance;
        hidden = stages.hidden;
        signal = stages.signal(chain);
        signalVariance = stages.signalVariance(chain);
        float[] clean = chain.measure(signal);
        misfit = Math.sqrt(chain.output.squaredMiss(row, clean) / row.noiseVariance);
        note =
                row.observed.length == 0
                        ? "Nothing was observed, so the result is the prior; check the mask"
                        : chain.output.warningOfMisfit(row, clean);
    }

    void addNote(String text) {
        note = note.isEmpty() || text.isEmpty() ? note + text : note + ". " + text;
    }

    void addSample(float[] white, StageEstimates stages) {
        Interrupts.check();
        latentSamples.add(chain.latent.toLatent(white));
        signalSamples.add(stages.signal(chain));
    }

    boolean isFinite() {
        return Vectors.allFinite(latent)
                && Vectors.allFinite(latentVariance)
                && Vectors.allFinite(signal)
                && Vectors.allFinite(signalVariance);
    }

    float[] predictiveVariance() {
        float[] variance = signalVariance.clone();
        for (int i = 0; chain.operator == null && i < variance.length; i++) {
            variance[i] = (float) chain.output.predictiveVariance(row, i, signal[i], variance[i]);
        }
        return variance;
    }
}
