package ai.djl.mlvamp.window;

import java.util.List;
import java.util.random.RandomGenerator;

/** What a model makes of windows, in each of which NaN is a gap. */
interface WindowModel {

    /**
     * Returns each window's means and variances: of its gaps or, from a model that denoises, of all
     * its values.
     */
    List<Moments> solve(List<float[]> windows);

    /** Returns each window with a draw in its gaps. */
    List<float[]> draw(List<float[]> windows, RandomGenerator random);

    /** Returns the model that suits the surroundings of some places in a grid. */
    default WindowModel adaptedTo(Grid grid, int[] places) {
        return this;
    }
}
