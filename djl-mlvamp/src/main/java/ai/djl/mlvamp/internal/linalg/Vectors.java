package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;
import java.util.random.RandomGenerator;

/**
 * Loops over the first n values of float arrays. Each is short, free of branches and indexed from
 * zero, which is what the JIT needs in order to vectorise it.
 */
public final class Vectors {

    private Vectors() {}

    /** y += a·x. */
    public static void addScaled(float[] y, float a, float[] x, int n) {
        for (int i = 0; i < n; i++) {
            y[i] += a * x[i];
        }
    }

    /** out = a·x. */
    public static void scale(float[] out, float a, float[] x, int n) {
        for (int i = 0; i < n; i++) {
            out[i] = a * x[i];
        }
    }

    /** out = a·x + b·y. */
    public static void combine(float[] out, float a, float[] x, float b, float[] y, int n) {
        for (int i = 0; i < n; i++) {
            out[i] = a * x[i] + b * y[i];
        }
    }

    /** y += a·x². */
    public static void addScaledSquares(float[] y, float a, float[] x, int n) {
        for (int i = 0; i < n; i++) {
            y[i] += a * x[i] * x[i];
        }
    }

    /** y += a·first² + b·second². */
    public static void addTwoSquares(
            float[] y, float a, float[] first, float b, float[] second, int n) {
        for (int i = 0; i < n; i++) {
            y[i] += a * first[i] * first[i] + b * second[i] * second[i];
        }
    }

    /** out = x·y. */
    public static void multiply(float[] out, float[] x, float[] y, int n) {
        for (int i = 0; i < n; i++) {
            out[i] = x[i] * y[i];
        }
    }

    /** out += x·y. */
    public static void addProducts(float[] out, float[] x, float[] y, int n) {
        for (int i = 0; i < n; i++) {
            out[i] += x[i] * y[i];
        }
    }

    /** out = x[indices]. */
    public static void gather(float[] out, float[] x, int[] indices, int n) {
        for (int i = 0; i < n; i++) {
            out[i] = x[indices[i]];
        }
    }

    /** out = x[indices] and other = y[indices]. */
    public static void gatherTwo(
            float[] out, float[] x, float[] other, float[] y, int[] indices, int n) {
        for (int i = 0; i < n; i++) {
            int index = indices[i];
            out[i] = x[index];
            other[i] = y[index];
        }
    }

    /** out[indices] = x. */
    public static void scatter(float[] out, float[] x, int[] indices, int n) {
        for (int i = 0; i < n; i++) {
            out[indices[i]] = x[i];
        }
    }

    /** Lists the indices at which x is not zero. Returns how many. */
    public static int listNonZero(int[] list, float[] x, int n) {
        int count = 0;
        for (int i = 0; i < n; i++) {
            list[count] = i;
            // Integer arithmetic, since a branch here would be a coin toss.
            count += -(Float.floatToRawIntBits(x[i]) & Integer.MAX_VALUE) >>> 31;
        }
        return count;
    }

    /** Lists the indices, among some, at which x is not below a bound. Returns how many. */
    public static int listNotBelow(int[] list, float[] x, float bound, int[] among) {
        int count = 0;
        for (int i : among) {
            list[count] = i;
            // The sign bit, since a branch here would be a coin toss.
            count += ~Float.floatToRawIntBits(x[i] - bound) >>> 31;
        }
        return count;
    }

    /** y += Σ aⱼ·columnⱼ over the listed j, four columns to a pass. */
    public static void addColumns(
            float[] y, float[][] columns, float[] a, int[] listed, int count) {
        int j = 0;
        for (; j + 4 <= count; j += 4) {
            addFour(y, columns, a, listed[j], listed[j + 1], listed[j + 2], listed[j + 3]);
        }
        for (; j < count; j++) {
            addScaled(y, a[listed[j]], columns[listed[j]], y.length);
        }
    }

    /** Returns x·y, summed in double precision. */
    public static double dot(float[] x, float[] y) {
        // Two sums, since each addition waits for the one before.
        double even = x.length % 2 == 0 ? 0 : (double) x[x.length - 1] * y[x.length - 1];
        double odd = 0;
        for (int i = 1; i < x.length; i += 2) {
            even += (double) x[i - 1] * y[i - 1];
            odd += (double) x[i] * y[i];
        }
        return even + odd;
    }

    /** Returns x·y over a range, from its end, since a back substitution learns its start last. */
    public static double dot(double[] x, double[] y, int from, int to) {
        double sum = 0;
        for (int i = to - 1; i >= from; i--) {
            sum += x[i] * y[i];
        }
        return sum;
    }

    /** Returns the square roots of variances. */
    public static float[] sqrt(float[] variances) {
        float[] roots = new float[variances.length];
        for (int i = 0; i < roots.length; i++) {
            roots[i] = (float) Math.sqrt(variances[i]);
        }
        return roots;
    }

    /** Returns whether no value is NaN or infinite. */
    public static boolean allFinite(float[] values) {
        for (float value : values) {
            if (!Float.isFinite(value)) {
                return false;
            }
        }
        return true;
    }

    /** Returns n copies of a value. */
    public static float[] filled(int n, float value) {
        float[] values = new float[n];
        Arrays.fill(values, value);
        return values;
    }

    /** Returns the values rounded to floats. */
    public static float[] toFloats(double[] values) {
        float[] floats = new float[values.length];
        for (int i = 0; i < floats.length; i++) {
            floats[i] = (float) values[i];
        }
        return floats;
    }

    /** Returns the values as doubles. */
    public static double[] toDoubles(float[] values) {
        double[] doubles = new double[values.length];
        Arrays.setAll(doubles, i -> values[i]);
        return doubles;
    }

    /** Returns zero for a factor so small that products with it would be slow denormals. */
    public static float flushed(double value) {
        return Math.abs(value) < 1e-18 ? 0 : (float) value;
    }

    private static void addFour(
            float[] y, float[][] columns, float[] a, int p, int q, int r, int s) {
        float[] first = columns[p];
        float[] second = columns[q];
        float[] third = columns[r];
        float[] fourth = columns[s];
        float ap = a[p];
        float aq = a[q];
        float ar = a[r];
        float as = a[s];
        for (int i = 0; i < y.length; i++) {
            y[i] += (ap * first[i] + aq * second[i]) + (ar * third[i] + as * fourth[i]);
        }
    }

    /** y += a·x, on runs that start anywhere. */
    public static void addScaledRun(float[] y, int to, float a, float[] x, int from, int n) {
        for (int i = 0; i < n; i++) {
            y[to + i] += a * x[from + i];
        }
    }

    /** Returns x[indices]. */
    public static float[] picked(float[] x, int[] indices) {
        float[] out = new float[indices.length];
        gather(out, x, indices, out.length);
        return out;
    }

    /** Returns some rows if they are enough and wide enough, or else new ones that are. */
    public static float[][] grown(float[][] rows, int count, int width) {
        int had = rows.length == 0 ? 0 : rows[0].length;
        return rows.length >= count && had >= width
                ? rows
                : new float[Math.max(count, rows.length)][Math.max(width, had)];
    }

    /** Returns the sum, in double precision. */
    public static double sum(float[] x) {
        double sum = 0;
        for (float value : x) {
            sum += value;
        }
        return sum;
    }

    /** Returns the sum of x[indices]. */
    public static float sum(float[] x, int[] indices) {
        // Two sums, since each addition waits for the one before.
        float even = 0;
        float odd = indices.length % 2 == 0 ? 0 : x[indices[indices.length - 1]];
        for (int n = 1; n < indices.length; n += 2) {
            even += x[indices[n - 1]];
            odd += x[indices[n]];
        }
        return even + odd;
    }

    /**
     * Takes a value into a running mean and variance, by Welford's recurrence, with a share of 1 /
     * count.
     */
    public static void updateMoments(float[] mean, float[] variance, float[] value, float share) {
        for (int i = 0; i < mean.length; i++) {
            float gap = value[i] - mean[i];
            mean[i] += share * gap;
            variance[i] = (1 - share) * (variance[i] + share * gap * gap);
        }
    }

    /** Returns |x − y|². */
    public static double squaredDistance(float[] x, float[] y) {
        double sum = 0;
        for (int i = 0; i < x.length; i++) {
            double gap = x[i] - y[i];
            sum += gap * gap;
        }
        return sum;
    }

    /** Returns standard normal values. */
    public static float[] normal(int n, RandomGenerator random) {
        float[] values = new float[n];
        for (int i = 0; i < n; i++) {
            values[i] = (float) random.nextGaussian();
        }
        return values;
    }

    /** Returns x + a·y. */
    public static float[] plus(float[] x, float a, float[] y) {
        float[] sum = new float[x.length];
        combine(sum, 1, x, a, y, sum.length);
        return sum;
    }

    /** Returns a·x. */
    public static float[] times(float a, float[] x) {
        float[] product = new float[x.length];
        scale(product, a, x, product.length);
        return product;
    }

    /** Returns x·y, value by value. */
    public static float[] times(float[] x, float[] y) {
        float[] product = new float[x.length];
        multiply(product, x, y, product.length);
        return product;
    }

    /** Returns 0, 1, and so on up to n − 1. */
    public static int[] range(int n) {
        int[] range = new int[n];
        Arrays.setAll(range, i -> i);
        return range;
    }

    /** Returns weights that sum to 1, given their logarithms up to a constant. */
    public static double[] softmax(double[] logs) {
        double largest = Arrays.stream(logs).max().orElseThrow();
        double[] weights = Arrays.stream(logs).map(log -> Math.exp(log - largest)).toArray();
        double total = Arrays.stream(weights).sum();
        Arrays.setAll(weights, n -> weights[n] / total);
        return weights;
    }

    /** Returns where the running sum of some weights passes a share. */
    public static int place(double[] weights, double share) {
        int n = 0;
        for (double sum = weights[0]; sum <= share && n < weights.length - 1; sum += weights[n]) {
            n++;
        }
        return n;
    }

    /** Returns the point halfway between two others. */
    public static float[] midpoint(float[] x, float[] y) {
        float[] middle = new float[x.length];
        combine(middle, 0.5f, x, 0.5f, y, middle.length);
        return middle;
    }
}
