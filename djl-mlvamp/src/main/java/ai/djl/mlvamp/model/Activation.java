package ai.djl.mlvamp.model;

import java.util.List;

/**
 * An elementwise function between two linear stages. {@link Activations} has the usual ones.
 *
 * <p>To add one, give its value and slope; the solvers derive the rest. The function must be
 * continuous, and straight beyond |x| = 40.
 */
public interface Activation {

    /** Returns the name, in lower case, such as {@code leaky_relu}. */
    String name();

    /** Returns f(x). */
    double value(double x);

    /** Returns f'(x); either one-sided slope will do at a kink. */
    double slope(double x);

    /** Returns the numbers that, with the name, define the function. */
    default List<Double> parameters() {
        return List.of();
    }

    /** Returns the points where the slope jumps, in increasing order. */
    default List<Double> kinks() {
        return List.of();
    }

    /** Returns whether the function is straight between its kinks, which makes inference exact. */
    default boolean isPiecewiseLinear() {
        return false;
    }

    /** Returns the function of one unit, for activations such as PReLU that differ by unit. */
    default Activation forUnit(int unit) {
        return this;
    }
}
