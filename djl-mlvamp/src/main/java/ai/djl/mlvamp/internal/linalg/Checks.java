package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;
import java.util.Locale;

/** Argument checks whose messages name the offending value. */
public final class Checks {

    private Checks() {}

    /** Returns the values if all are finite. */
    public static float[] finite(String name, float[] values) {
        for (int i = 0; i < values.length; i++) {
            if (!Float.isFinite(values[i])) {
                throw Faults.of(
                        "Found %s in the %s at index %s; every value must be finite",
                        values[i], name, i);
            }
        }
        return values;
    }

    /** Returns the value if it is finite and above zero. */
    public static double positive(String name, double value) {
        if (!(value > 0 && Double.isFinite(value))) {
            throw new IllegalArgumentException(
                    name + " must be positive and finite, but is " + value);
        }
        return value;
    }

    /** Returns the value if it is finite and not negative. */
    public static double nonNegative(String name, double value) {
        if (!(value >= 0 && Double.isFinite(value))) {
            throw new IllegalArgumentException(
                    name + " must be zero or more, and finite, but is " + value);
        }
        return value;
    }

    /** Returns the value if it lies in the closed range. */
    public static int between(String name, int value, int least, int most) {
        if (value < least || value > most) {
            throw new IllegalArgumentException(
                    name + " must be from " + least + " to " + most + ", but is " + value);
        }
        return value;
    }

    /** Returns the constant with the given name, in any case. */
    public static <E extends Enum<E>> E choice(String name, String text, E[] choices) {
        for (E choice : choices) {
            if (choice.name().equalsIgnoreCase(text.trim())) {
                return choice;
            }
        }
        throw Faults.of(
                "%s must be one of %s, but is '%s'",
                name, Arrays.toString(choices).toLowerCase(Locale.ROOT), text);
    }

    /** Checks the number of values in something. */
    public static void length(String name, int actual, int expected) {
        if (actual != expected) {
            throw new IllegalArgumentException(
                    "The " + name + " has " + actual + " values, but " + expected + " are needed");
        }
    }
}
