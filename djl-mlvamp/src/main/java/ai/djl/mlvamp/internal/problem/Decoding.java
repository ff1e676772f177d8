package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.network.Propagation;
import ai.djl.mlvamp.internal.network.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** Evaluates any generator at single latents. One object serves one thread. */
public final class Decoding {
    private final Network network;
    private final Lazy<Propagation> propagation;
    private final Pipeline pipeline;

    /** Prepares to evaluate a network. */
    public Decoding(Network network, Workspace workspace) {
        this.network = network;
        propagation = new Lazy<>(() -> new Propagation(network.layers));
        pipeline = new Pipeline(network.programs, workspace);
    }

    /** Returns the moments of a dense chain's stages under a belief. */
    public Estimate summarise(Gaussian belief, float[] condition) {
        Values.Forward forward = propagation.get().forward(belief, condition, Propagation.FLAT_SDS);
        List<float[]> hidden = new ArrayList<>();
        for (float[] mean : forward.means()) {
            hidden.add(network.layers.get(hidden.size() / 2).rescaled(mean));
        }
        hidden.add(forward.lastMean().clone());
        Values.Output output = propagation.get().output(belief, forward);
        return Estimate.of(network, belief, output.mean(), output.variance(), output.factors())
                .withHidden(hidden);
    }

    /** Returns the signal at each of some latents, in the solvers' coordinates. */
    public List<Estimate> atEach(List<float[]> points, float[] condition) {
        if (points.isEmpty()) {
            return List.of();
        }
        float[][] outputs = pipeline.forwardAll(points.toArray(float[][]::new), condition);
        return IntStream.range(0, outputs.length)
                .mapToObj(n -> Estimate.at(network, points.get(n), outputs[n]))
                .toList();
    }

    /** Returns the stages' values at one latent, in the solvers' coordinates. */
    public Estimate at(float[] point, float[] condition) {
        Interrupts.check();
        return network.layers.isEmpty()
                ? Estimate.at(network, point, pipeline.forward(new float[][] {point}, condition)[0])
                : summarise(Gaussian.around(point, 0), condition);
    }
}
