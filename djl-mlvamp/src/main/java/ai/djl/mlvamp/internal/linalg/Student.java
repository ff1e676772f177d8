package ai.djl.mlvamp.internal.linalg;

/**
 * A Student's t, by its degrees of freedom and its density at 0. It is how a right value misses its
 * prediction.
 */
public record Student(double degrees, double peak) {
    public static final Student TWO = new Student(2, 0.354);
    public static final Student FOUR = new Student(4, 0.375);

    /** Returns the density of a miss at some scale. */
    public double density(double miss, double scale) {
        double z = miss / scale;
        return peak * Math.pow(1 + z * z / degrees, -(degrees + 1) / 2) / scale;
    }
}
