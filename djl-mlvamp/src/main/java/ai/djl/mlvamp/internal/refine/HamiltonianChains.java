package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Pipeline;
import java.util.Arrays;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;

/**
 * Chains of Hamiltonian Monte Carlo over one row's latent, which share their passes. They sample
 * prior·likelihood^β.
 */
final class HamiltonianChains {

    private static final double WANTED_ACCEPTANCE = 0.7;

    /**
     * How a momentum moves the latent: by {@code velocity}, a linear map whose adjoint is {@code
     * force}.
     *
     * @param size the values in a momentum
     */
    record Metric(int size, UnaryOperator<float[][]> velocity, UnaryOperator<float[][]> force) {}

    /** A latent, with −log likelihood and the log likelihood's gradient there. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record State(float[] latent, double energy, float[] gradient) {}

    private final Observation row;
    private final Noise noise;
    private final Pipeline pipeline;
    private final Metric metric;
    private final State[] states;

    HamiltonianChains(
            Observation row, Noise noise, Pipeline pipeline, Metric metric, float[][] starts) {
        this.row = row;
        this.noise = noise;
        this.pipeline = pipeline;
        this.metric = metric;
        states = evaluate(starts);
    }

    List<State> states() {
        return List.of(states);
    }

    /**
     * Runs one trajectory from each state, and returns a better length for the next one's steps.
     */
    double advance(double beta, double step, int leapfrogs, RandomGenerator random) {
        Interrupts.check();
        float[][] momenta = new float[states.length][];
        Arrays.setAll(momenta, c -> Vectors.normal(metric.size(), random));
        double[] before = new double[states.length];
        Arrays.setAll(before, c -> hamiltonian(states[c], momenta[c], beta));
        State[] moved = states;
        for (int n = 0; n < leapfrogs; n++) {
            kick(momenta, moved, beta, n == 0 ? step / 2 : step);
            float[][] velocities = metric.velocity().apply(momenta);
            float[][] next = new float[states.length][];
            for (int c = 0; c < next.length; c++) {
                next[c] = moved[c].latent().clone();
                Vectors.addScaled(next[c], (float) step, velocities[c], next[c].length);
            }
            moved = evaluate(next);
        }
        kick(momenta, moved, beta, step / 2);
        double accepted = 0;
        for (int c = 0; c < states.length; c++) {
            if (hamiltonian(moved[c], momenta[c], beta) < before[c] + random.nextExponential()) {
                states[c] = moved[c];
                accepted++;
            }
        }
        return step * Math.exp(1.5 * (accepted / states.length - WANTED_ACCEPTANCE));
    }

    private static double hamiltonian(State state, float[] momentum, double beta) {
        return beta * state.energy()
                + (Vectors.dot(state.latent(), state.latent()) + Vectors.dot(momentum, momentum))
                        / 2;
    }

    private void kick(float[][] momenta, State[] at, double beta, double step) {
        float[][] gradients = new float[at.length][at[0].latent().length];
        for (int c = 0; c < at.length; c++) {
            Vectors.combine(
                    gradients[c],
                    (float) beta,
                    at[c].gradient(),
                    -1,
                    at[c].latent(),
                    gradients[c].length);
        }
        float[][] forces = metric.force().apply(gradients);
        for (int c = 0; c < at.length; c++) {
            Vectors.addScaled(momenta[c], (float) step, forces[c], metric.size());
        }
    }

    private State[] evaluate(float[][] latents) {
        State[] found = new State[latents.length];
        for (int first = 0; first < latents.length; first += pipeline.rowsPerPass()) {
            float[][] block =
                    Arrays.copyOfRange(
                            latents,
                            first,
                            Math.min(latents.length, first + pipeline.rowsPerPass()));
            float[][] outputs = pipeline.forward(block, row.condition);
            float[][] slopes = new float[block.length][outputs[0].length];
            double[] energies = new double[block.length];
            for (int n = 0; n < block.length; n++) {
                energies[n] = row.energy(noise, outputs[n]);
                row.differentiate(noise, outputs[n], slopes[n], null);
            }
            float[][] gradients = pipeline.pullback(slopes, block.length);
            for (int n = 0; n < block.length; n++) {
                found[first + n] =
                        new State(
                                block[n],
                                energies[n],
                                Arrays.copyOf(gradients[n], block[n].length));
            }
        }
        return found;
    }
}
