package ai.djl.mlvamp.window;

import java.util.List;
import java.util.random.RandomGenerator;

/**
 * What a model makes of windows, in each of which NaN is a gap. It serves any number of threads.
 */
interface WindowModel {

    Window window();

    /**
     * Returns each window's means and variances: of its gaps or, {@link #withNoise with a noise},
     * of all its values.
     */
    List<Estimates> solve(List<float[]> windows);

    /** Returns each window with a draw in its gaps. */
    List<float[]> draw(List<float[]> windows, RandomGenerator random);

    /** Returns the model of windows with white noise. */
    WindowModel withNoise(double std);

    /**
     * Returns whether it can adapt, and so serves a grey picture of any level and contrast, such as
     * a difference of colours.
     */
    default boolean adapts() {
        return false;
    }

    /** Returns the model that suits the surroundings of some places in a grid. */
    default WindowModel adaptedTo(Grid grid, int[] places) {
        return this;
    }
}
