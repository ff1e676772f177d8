package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Spectrum;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.DenseLayer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;

/**
 * The stage z(ℓ) = W·z(ℓ−1) + b. The rows of a batch share its matrix products.
 *
 * <p>With W = U·diag(s)·Vᵀ, the belief splits into scalar ones. For a = Vᵀ·r⁺ and c = Uᵀ·(r⁻ − b),
 * each input coordinate has the precision γ⁺ + γ⁻·s² and the mean a + γ⁻·s·(c − s·a) / (γ⁺ +
 * γ⁻·s²).
 */
final class LinearChannel implements Channel {
    private static final int BLOCK = 64;

    private final int l;
    private final DenseLayer layer;
    private final Workspace workspace;
    // State evolution needs only the singular values, which are far cheaper than the vectors.
    private final Supplier<double[]> singularValues;
    private final Supplier<float[][]> rightSquares = new Lazy<>(this::squareRight);
    // The operand and the result of a product, with a row for each row of the batch.
    private float[][] operand = new float[0][];
    private float[][] product = new float[0][];

    LinearChannel(int l, DenseLayer layer, Workspace workspace) {
        this.l = l;
        this.layer = layer;
        this.workspace = workspace;
        singularValues = new Lazy<>(layer::singularValues);
    }

    @Override
    public void forward(List<Messages> rows, Receiver receiver) {
        float[] s = layer.spectrum().values();
        float[][] shares = solve(rows);
        for (int r = 0; r < rows.size(); r++) {
            Vectors.addScaled(operand[r], 1, rows.get(r).forward[l - 1].coordinates, s.length);
            Vectors.multiply(operand[r], operand[r], s, s.length);
        }
        layer.spectrum().left().apply(operand, product, rows.size(), workspace);
        for (int r = 0; r < rows.size(); r++) {
            Messages row = rows.get(r);
            Vectors.addScaled(product[r], 1, row.biases[l / 2], layer.outputs());
            double sum = Vectors.dot(Vectors.times(shares[r], s), s);
            receiver.accept(
                    row, product[r], sum / (row.forward[l - 1].precision * layer.outputs()));
        }
    }

    @Override
    public void backward(List<Messages> rows, Receiver receiver) {
        float[][] shares = solve(rows);
        layer.spectrum().right().apply(operand, product, rows.size(), workspace);
        for (int r = 0; r < rows.size(); r++) {
            Message incoming = rows.get(r).forward[l - 1];
            Vectors.addScaled(product[r], 1, incoming.mean, layer.inputs());
            double sum = layer.inputs() - shares[r].length + Vectors.sum(shares[r]);
            receiver.accept(rows.get(r), product[r], sum / (incoming.precision * layer.inputs()));
        }
    }

    @Override
    public double forwardError(double power, double forward, double reverse) {
        return Arrays.stream(singularValues.get())
                        .map(s -> s * s / (forward + reverse * s * s))
                        .sum()
                / layer.outputs();
    }

    @Override
    public double backwardError(double power, double forward, double reverse) {
        double[] values = singularValues.get();
        double inside = Arrays.stream(values).map(s -> 1 / (forward + reverse * s * s)).sum();
        return (inside + (layer.inputs() - values.length) / forward) / layer.inputs();
    }

    @Override
    public double outputPower(double power) {
        return power * Arrays.stream(singularValues.get()).map(s -> s * s).sum() / layer.outputs()
                + 1e-30;
    }

    /**
     * Sets each input's own variance where γ⁺ is 1: the diagonal of V·diag(shares)·Vᵀ, and 1
     * outside V's span.
     */
    void inputVariances(Messages row, float[] result) {
        float[] shares = shares(ratio(row));
        float[][] squares = rightSquares.get();
        for (int i = 0; i < squares.length; i++) {
            double inside = Vectors.sum(squares[i]);
            result[i] =
                    (float)
                            (Vectors.dot(squares[i], shares)
                                    + (inside < 1 - 1e-6 ? 1 - inside : 0));
        }
    }

    /** Returns the log determinant of the input's covariance, over that of its forward message. */
    double logShares(Messages row) {
        return Arrays.stream(Vectors.toDoubles(shares(ratio(row)))).map(Math::log).sum();
    }

    /**
     * Leaves each coordinate's shift from a in the operand, and returns its variance as a share of
     * 1/γ⁺.
     */
    private float[][] solve(List<Messages> rows) {
        int widest = Math.max(layer.inputs(), layer.outputs());
        operand = Vectors.grown(operand, rows.size(), widest);
        product = Vectors.grown(product, rows.size(), widest);
        project(rows, true);
        project(rows, false);
        float[] s = layer.spectrum().values();
        float[][] shares = new float[rows.size()][];
        for (int r = 0; r < shares.length; r++) {
            Messages row = rows.get(r);
            float ratio = ratio(row);
            shares[r] = shares(ratio);
            shift(
                    operand[r],
                    ratio,
                    shares[r],
                    s,
                    row.forward[l - 1].coordinates,
                    row.reverse[l].coordinates);
        }
        return shares;
    }

    private static void shift(
            float[] shifts, float ratio, float[] shares, float[] s, float[] a, float[] c) {
        for (int k = 0; k < s.length; k++) {
            shifts[k] = ratio * shares[k] * s[k] * (c[k] - s[k] * a[k]);
        }
    }

    private float ratio(Messages row) {
        return (float) Math.min(row.reverse[l].precision / row.forward[l - 1].precision, 1e30);
    }

    private float[] shares(float ratio) {
        float[] s = layer.spectrum().values();
        float[] shares = new float[s.length];
        for (int k = 0; k < s.length; k++) {
            shares[k] = 1 / (1 + ratio * s[k] * s[k]);
        }
        return shares;
    }

    /**
     * Finds a, or else c, unless the message has not changed. So each pass projects only one of
     * them.
     */
    private void project(List<Messages> rows, boolean inputs) {
        Spectrum spectrum = layer.spectrum();
        float[][] coordinates = new float[rows.size()][];
        int count = 0;
        for (Messages row : rows) {
            Message message = inputs ? row.forward[l - 1] : row.reverse[l];
            if (message.coordinates.length != spectrum.values().length) {
                message.coordinates = new float[spectrum.values().length];
                coordinates[count] = message.coordinates;
                Vectors.combine(
                        operand[count++],
                        1,
                        message.mean,
                        inputs ? 0 : -1,
                        inputs ? message.mean : row.biases[l / 2],
                        message.mean.length);
            }
        }
        if (count > 0) {
            (inputs ? spectrum.right() : spectrum.left())
                    .adjoint(operand, coordinates, count, workspace);
        }
    }

    /** Returns the square of each entry of V. */
    private float[][] squareRight() {
        float[][] squares = new float[layer.inputs()][];
        for (int first = 0; first < squares.length; first += BLOCK) {
            float[][] rows =
                    layer.spectrum().right().rows(first, Math.min(BLOCK, squares.length - first));
            for (int n = 0; n < rows.length; n++) {
                squares[first + n] = Vectors.times(rows[n], rows[n]);
            }
        }
        return squares;
    }
}
