package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** Iterations that need only products with a positive semidefinite matrix M, on several vectors. */
public final class Krylov {

    private static final int MOST_SOLVING_STEPS = 100;

    private Krylov() {}

    /** Returns (M + ridge·I)⁻¹·b for each b by conjugate gradients, to a squared residual. */
    public static float[][] solve(
            UnaryOperator<float[][]> matrix, double ridge, float[][] sides, double tolerance) {
        int size = sides[0].length;
        float[][] solutions = new float[sides.length][size];
        float[][] residuals = Arrays.stream(sides).map(float[]::clone).toArray(float[][]::new);
        float[][] directions = Arrays.stream(sides).map(float[]::clone).toArray(float[][]::new);
        double[] squares = Arrays.stream(sides).mapToDouble(b -> Vectors.dot(b, b)).toArray();
        for (int step = 0; step < MOST_SOLVING_STEPS; step++) {
            int[] open =
                    IntStream.range(0, sides.length).filter(n -> squares[n] > tolerance).toArray();
            if (open.length == 0) {
                break;
            }
            float[][] products =
                    matrix.apply(
                            Arrays.stream(open)
                                    .mapToObj(n -> directions[n])
                                    .toArray(float[][]::new));
            for (int k = 0; k < open.length; k++) {
                int n = open[k];
                Vectors.addScaled(products[k], (float) ridge, directions[n], size);
                float length = (float) (squares[n] / Vectors.dot(directions[n], products[k]));
                Vectors.addScaled(solutions[n], length, directions[n], size);
                Vectors.addScaled(residuals[n], -length, products[k], size);
                double before = squares[n];
                squares[n] = Vectors.dot(residuals[n], residuals[n]);
                Vectors.combine(
                        directions[n],
                        1,
                        residuals[n],
                        (float) (squares[n] / before),
                        directions[n],
                        size);
            }
        }
        return solutions;
    }

    /** Lanczos's iteration from one vector v, which gives vᵀ·(I + t·M)⁻¹·v for every t at once. */
    public static final class Lanczos {

        private final double squaredLength;
        private double[] diagonal = new double[0];
        private double[] beside = new double[0];
        private float[] previous;
        private float[] current;

        public Lanczos(float[] start) {
            squaredLength = Vectors.dot(start, start);
            previous = new float[start.length];
            current = new float[start.length];
            Vectors.scale(current, inverse(Math.sqrt(squaredLength)), start, start.length);
        }

        /** Returns the vector that the next step needs M times. */
        public float[] next() {
            return current;
        }

        /** Takes a step, and uses up the product. */
        public void step(float[] product) {
            int k = diagonal.length;
            diagonal = Arrays.copyOf(diagonal, k + 1);
            beside = Arrays.copyOf(beside, k + 1);
            diagonal[k] = Vectors.dot(current, product);
            Vectors.addScaled(product, (float) -diagonal[k], current, product.length);
            Vectors.addScaled(
                    product, k == 0 ? 0 : (float) -beside[k - 1], previous, product.length);
            double length = Math.sqrt(Vectors.dot(product, product));
            // What rounding leaves of an exhausted space is no new direction.
            beside[k] = length > 1e-5 * diagonal[k] ? length : 0;
            Vectors.scale(product, inverse(beside[k]), product, product.length);
            previous = current;
            current = product;
        }

        /** Returns about the largest eigenvalue that the steps have met. */
        public double reach() {
            return IntStream.range(0, diagonal.length)
                    .mapToDouble(k -> diagonal[k] + beside[k])
                    .max()
                    .orElse(0);
        }

        /** Returns vᵀ·(I + t·M)⁻¹·v, by a continued fraction. */
        public double quadratic(double t) {
            double fraction = 0;
            for (int k = diagonal.length - 1; k >= 0; k--) {
                double coupling = t * beside[k];
                fraction = 1 / Math.max(1, 1 + t * diagonal[k] - coupling * coupling * fraction);
            }
            return squaredLength * fraction;
        }

        private static float inverse(double length) {
            return length > 1e-30 ? (float) (1 / length) : 0;
        }
    }
}
