package ai.djl.mlvamp.internal.math;

/** Scratch. */
public final class Tune {
    private Tune() {}

    public static double of(String name, double value) {
        return Double.parseDouble(System.getProperty(name, "" + value));
    }
}
