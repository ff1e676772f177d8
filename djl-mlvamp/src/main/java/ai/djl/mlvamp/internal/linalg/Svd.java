package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/**
 * The thin decomposition W = U·diag(s)·Vᵀ, cut to W's numerical rank.
 *
 * <p>It comes from the smaller Gram matrix, in double precision. Squaring costs half the digits,
 * which leaves more than float weights have.
 */
public final class Svd {

    /** The most units on the narrower side of a matrix. */
    public static final int MAX_RANK = 4096;

    private static final double RANK_TOLERANCE = 1e-6;
    private static final int BLOCK = 1024;

    private final float[] values;
    private final NativeFloats left;
    private final NativeFloats right;

    /** Decomposes a matrix given by its columns. */
    public Svd(float[][] columns) {
        boolean tall = isTall(columns);
        int narrow = Math.min(columns.length, columns[0].length);
        int wide = Math.max(columns.length, columns[0].length);
        double[] vectors = gram(columns);
        double[] singular = roots(Lapack.eigen(vectors, narrow));
        int rank = singular.length;
        values = Vectors.toFloats(singular);

        NativeFloats narrowSide = new NativeFloats((long) narrow * rank);
        float[] row = new float[rank];
        for (int i = 0; i < narrow; i++) {
            for (int k = 0; k < rank; k++) {
                row[k] = (float) vectors[k * narrow + i];
            }
            narrowSide.putRow(i, row, rank);
        }
        NativeFloats wideSide = new NativeFloats((long) wide * rank);
        double[] block = new double[Math.min(BLOCK, wide) * narrow];
        double[] product = new double[Math.min(BLOCK, wide) * rank];
        for (int start = 0; start < wide && rank > 0; start += BLOCK) {
            int rows = fill(columns, start, block);
            Lapack.multiplyTransposed(block, vectors, product, rows, rank, narrow);
            for (int i = 0; i < rows; i++) {
                for (int k = 0; k < rank; k++) {
                    row[k] = (float) (product[i * rank + k] / singular[k]);
                }
                wideSide.putRow(start + i, row, rank);
            }
        }
        left = tall ? wideSide : narrowSide;
        right = tall ? narrowSide : wideSide;
    }

    /** Returns only the non-zero singular values of a matrix given by its columns. */
    public static double[] singularValues(float[][] columns) {
        return roots(Lapack.eigen(gram(columns), Math.min(columns.length, columns[0].length)));
    }

    /** Returns s, largest first. The array is shared. */
    public float[] values() {
        return values;
    }

    /** Returns U, outputs × rank. */
    public NativeFloats left() {
        return left;
    }

    /** Returns V, inputs × rank. */
    public NativeFloats right() {
        return right;
    }

    private static double[] roots(double[] squares) {
        double least = squares[0] * RANK_TOLERANCE * RANK_TOLERANCE;
        return Arrays.stream(squares)
                .filter(square -> square > least && square > 0)
                .map(Math::sqrt)
                .toArray();
    }

    private static boolean isTall(float[][] columns) {
        return columns[0].length >= columns.length;
    }

    private static double[] gram(float[][] columns) {
        int narrow = Math.min(columns.length, columns[0].length);
        int wide = Math.max(columns.length, columns[0].length);
        if (narrow > MAX_RANK) {
            throw Faults.of(
                    "A stage of %s x %s is too large: one side must be at most %s",
                    columns[0].length, columns.length, MAX_RANK);
        }
        double[] gram = new double[narrow * narrow];
        double[] block = new double[Math.min(BLOCK, wide) * narrow];
        for (int start = 0; start < wide; start += BLOCK) {
            Lapack.addGram(block, fill(columns, start, block), narrow, gram);
        }
        return gram;
    }

    /** Copies rows of whichever of W and Wᵀ is tall, and returns how many. */
    private static int fill(float[][] columns, int start, double[] block) {
        boolean tall = isTall(columns);
        int narrow = Math.min(columns.length, columns[0].length);
        int rows = Math.min(BLOCK, Math.max(columns.length, columns[0].length) - start);
        for (int i = 0; i < rows; i++) {
            for (int j = 0; j < narrow; j++) {
                block[i * narrow + j] = tall ? columns[j][start + i] : columns[start + i][j];
            }
        }
        return rows;
    }
}
