package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.QuasiLikelihood;
import ai.djl.mlvamp.internal.lowering.DeviceLikelihood;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * Steps one row's {@link PerturbedMode}s, which share passes. A module on an engine does so on its
 * device, where the likelihood allows.
 */
final class Descents {
    private final Network network;
    private final Pipeline pipeline;
    private final Observation row;
    private final Noise noise;
    private final Optional<DeviceLikelihood.Module> module;

    /** Takes the noise that the row goes on learning. */
    Descents(Problem problem, Pipeline pipeline, Observation row, Noise noise) {
        this.pipeline = pipeline;
        this.row = row;
        this.noise = noise;
        network = problem.network;
        module =
                problem.isDirect()
                        ? DeviceLikelihood.Module.of(network.generator)
                        : Optional.empty();
    }

    /** Steps until each descent has settled or reached a limit. */
    void run(List<PerturbedMode> descents, double tolerance, int limit) {
        Predicate<PerturbedMode> goesOn = descent -> descent.goesOn(tolerance, limit);
        List<PerturbedMode> open = descents.stream().filter(goesOn).toList();
        Optional<QuasiLikelihood> quasi =
                module.flatMap(any -> row.likelihood.main().quasi(row, noise));
        if (quasi.isEmpty() || open.isEmpty()) {
            inBatches(open, goesOn, this::stepOnHost);
            return;
        }
        open.forEach(PerturbedMode::resume);
        try (DeviceLikelihood device = new DeviceLikelihood(module.orElseThrow(), quasi.get())) {
            inBatches(open, goesOn, batch -> step(batch, device));
        }
        // The noise is learned, and the moments are taken, from the outputs where the descents end.
        float[][] u =
                pipeline.forwardAll(
                        open.stream().map(descent -> descent.point).toArray(float[][]::new),
                        row.condition);
        for (int n = 0; n < u.length; n++) {
            open.get(n).setOutput(u[n], u[n]);
        }
    }

    private void inBatches(
            List<PerturbedMode> descents,
            Predicate<PerturbedMode> goesOn,
            Consumer<List<PerturbedMode>> step) {
        List<PerturbedMode> open = new ArrayList<>(descents);
        while (!open.isEmpty()) {
            step.accept(open.subList(0, Math.min(open.size(), pipeline.rowsPerPass())));
            open.removeIf(goesOn.negate());
        }
    }

    private void stepOnHost(List<PerturbedMode> batch) {
        float[][] trials = batch.stream().map(descent -> descent.trial).toArray(float[][]::new);
        float[][] u = pipeline.forward(trials, row.condition);
        float[][] preactivations = pipeline.outputs(network.programs.size() - 1);
        float[][] cotangents = new float[trials.length][];
        Arrays.setAll(cotangents, n -> batch.get(n).cotangent(noise, u[n]));
        float[][] pulled = pipeline.pullback(cotangents, cotangents.length);
        for (int n = 0; n < cotangents.length; n++) {
            batch.get(n).step(noise, u[n], preactivations[n], pulled[n]);
        }
    }

    private void step(List<PerturbedMode> batch, DeviceLikelihood device) {
        pipeline.pulse();
        float[][] trials = new float[batch.size()][];
        Arrays.setAll(trials, n -> network.latent.toLatent(batch.get(n).trial));
        DeviceLikelihood.Scores scores =
                device.score(
                        trials,
                        row.condition,
                        batch.stream().map(descent -> descent.signs).toList());
        for (int n = 0; n < trials.length; n++) {
            batch.get(n)
                    .step(scores.energies()[n], 0, network.latent.pullback(scores.gradients()[n]));
        }
    }
}
