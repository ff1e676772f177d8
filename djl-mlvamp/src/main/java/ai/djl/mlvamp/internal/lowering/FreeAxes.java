package ai.djl.mlvamp.internal.lowering;

import ai.djl.engine.EngineException;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.model.Generator;
import java.util.Objects;
import java.util.stream.IntStream;
import org.slf4j.LoggerFactory;

/** Fits a network whose latent has a free height and width to a picture of any size. */
public final class FreeAxes {

    /** The latent's sides at which the network is tried. Most decoders can halve them thrice. */
    public static final int SIDE = 8;

    /** Gives the network for a latent of some height and width. */
    public interface Network {

        /** Returns the dataflow, or throws if the network does not take those sides. */
        Dataflow at(int height, int width);
    }

    private final Network network;
    private final int[] small;
    private final int[] large;

    /** The axes of the output that follow the latent's height and its width. */
    private final int[] axes;

    private FreeAxes(Network network) {
        this.network = network;
        small = network.at(SIDE, SIDE).output().shape();
        large = network.at(2 * SIDE, 3 * SIDE).output().shape();
        axes =
                IntStream.range(0, Math.min(small.length, large.length))
                        .filter(a -> large[a] > small[a])
                        .toArray();
    }

    /**
     * Lets a generator take any size, if its output grows with its latent's sides.
     *
     * @param declared whether the file or its first layer says that they are free. If not, the
     *     output must grow in proportion, which that of a network that starts from one pixel does
     *     not.
     */
    public static void offer(Generator.Builder builder, Network network, boolean declared) {
        try {
            FreeAxes free = new FreeAxes(network);
            if (free.axes.length == 2 && (declared || free.isProportional())) {
                builder.optSizes(free::fitted);
            }
        } catch (IllegalArgumentException | EngineException e) {
            LoggerFactory.getLogger(FreeAxes.class).debug("The network takes one size", e);
        }
    }

    /** Returns the centre of a dataflow's outputs. */
    static Dataflow cropped(Dataflow whole, int[] shape) {
        return new Dataflow(
                cropped(whole.output(), shape),
                whole.logVariance().map(head -> cropped(head, shape)).orElse(null));
    }

    private boolean isProportional() {
        return large[axes[0]] == 2 * small[axes[0]] && large[axes[1]] == 3 * small[axes[1]];
    }

    /** Takes the least latent whose output covers the picture. Some networks refuse odd sides. */
    private Generator fitted(int height, int width) {
        int[] wanted = small.clone();
        wanted[axes[0]] = height;
        wanted[axes[1]] = width;
        IllegalArgumentException failure = null;
        for (int multiple = 1; multiple <= SIDE; multiple *= 2) {
            try {
                Dataflow whole = network.at(side(0, height, multiple), side(1, width, multiple));
                return CompiledGraph.generator(cropped(whole, wanted)).build();
            } catch (IllegalArgumentException | EngineException e) {
                failure =
                        new IllegalArgumentException(
                                "The model cannot draw %s x %s pixels: %s"
                                        .formatted(height, width, e.getMessage()),
                                e);
            }
        }
        throw Objects.requireNonNull(failure);
    }

    private int side(int k, int pixels, int multiple) {
        double gain = (large[axes[k]] - small[axes[k]]) / ((k + 1.0) * SIDE);
        double side = SIDE + (pixels - small[axes[k]]) / gain;
        return multiple * (int) Math.max(1, Math.ceil(side / multiple));
    }

    private static Value cropped(Value whole, int[] shape) {
        Algebra algebra = new Algebra(1, false, Budget.ample());
        Checks.length("shape of the output", whole.shape().length, shape.length);
        Object part =
                Variable.of(Shapes.spliced(CompiledGraph.shape(whole).getShape(), 0, 0, 1), whole);
        for (int a = 0; a < shape.length; a++) {
            part = algebra.range(part, a + 1, (whole.shape()[a] - shape[a]) / 2, shape[a]);
        }
        return algebra.sample(part);
    }
}
