package ai.djl.mlvamp.internal.linalg;

import ai.djl.Device;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.concurrent.CancellationException;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** A map that the user gives as two functions on batches. It is serialisable if they are. */
public final class UserMap implements OperatorMap {
    private static final long serialVersionUID = 1L;

    private static final int PROBES = 5;

    /** Float sums of a million terms still agree to this share of their typical size. */
    private static final double TOLERANCE = 1e-3;

    private final String name;
    private final long[] inputShape;
    private final long[] outputShape;

    @SuppressWarnings("serial") // The public factory takes only serialisable functions
    private final UnaryOperator<NDArray> forwards;

    @SuppressWarnings("serial")
    private final UnaryOperator<NDArray> backwards;

    /** Takes the shapes of one row, and the functions. */
    public UserMap(
            String name,
            Shape input,
            Shape output,
            UnaryOperator<NDArray> apply,
            UnaryOperator<NDArray> adjoint) {
        this.name = name;
        inputShape = sizesOf(input);
        outputShape = sizesOf(output);
        forwards = apply;
        backwards = adjoint;
    }

    @Override
    public int inputs() {
        return (int) new Shape(inputShape).size();
    }

    @Override
    public int outputs() {
        return (int) new Shape(outputShape).size();
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        call("apply", forwards, batch(rows, inputShape), x, batch(rows, outputShape), y);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        call("adjoint", backwards, batch(rows, outputShape), y, batch(rows, inputShape), x);
    }

    /** The cost is unknown, so this is a guess: a few passes over both sides. */
    @Override
    public long work() {
        return 10L * (inputs() + (long) outputs());
    }

    /** Tests ⟨A·x, y⟩ = ⟨x, Aᵀ·y⟩ on random rows, and that a batch gives what its rows do alone. */
    @Override
    public void verify() {
        RandomGenerator random = new SplittableRandom(0);
        float[][] x = draw(inputs(), random);
        float[][] y = draw(outputs(), random);
        float[][] applied = applyAll(x);
        float[][] pulled = transposed().applyAll(y);
        checkRows("apply", applied, applyAll(x[1])[0]);
        checkRows("adjoint", pulled, transposed().applyAll(y[1])[0]);
        for (int r = 0; r < PROBES; r++) {
            double left = Vectors.dot(applied[r], y[r]);
            double right = Vectors.dot(x[r], pulled[r]);
            // Against standard normal values, a product is typically as large as the other's norm.
            if (Math.abs(left - right) > TOLERANCE * Math.max(norm(applied[r]), norm(pulled[r]))) {
                throw new IllegalArgumentException(
                        String.format(
                                Locale.ROOT,
                                "The operator '%s' fails the adjoint identity: for random x and y,"
                                    + " <apply(x), y> is %.5g but <x, adjoint(y)> is %.5g. Both"
                                    + " functions must be linear, and adjoint must be the transpose"
                                    + " of apply, with the same scale, and not its inverse",
                                name,
                                left,
                                right));
            }
        }
    }

    private void checkRows(String function, float[][] batch, float[] secondAlone) {
        for (float[] row : batch) {
            if (!Vectors.allFinite(row)) {
                throw new IllegalArgumentException(
                        describe(function) + " gave values that are not finite; it must be linear");
            }
        }
        if (!(norm(Vectors.plus(secondAlone, -1, batch[1])) <= TOLERANCE * norm(batch[1]))) {
            throw new IllegalArgumentException(
                    describe(function)
                            + " gave another result for a row alone than in a batch; it must use no"
                            + " randomness, and treat each row of the first axis by itself");
        }
    }

    @SuppressWarnings("try") // The scope frees results that attach to the user's own managers
    private void call(
            String function,
            UnaryOperator<NDArray> code,
            Shape given,
            float[][] from,
            Shape wanted,
            float[][] to) {
        int rows = (int) given.get(0);
        if (rows == 0) {
            return;
        }
        int width = (int) given.slice(1).size();
        float[] flat = new float[Math.multiplyExact(rows, width)];
        for (int r = 0; r < rows; r++) {
            System.arraycopy(from[r], 0, flat, r * width, width);
        }
        Shape found;
        try (NDManager manager = NDManager.newBaseManager(Device.cpu(), "PyTorch");
                NDScope scope = new NDScope()) {
            NDArray result = code.apply(manager.create(flat, given));
            found = result.getShape();
            flat = result.toType(DataType.FLOAT32, false).toFloatArray();
        } catch (CancellationException e) {
            throw e;
        } catch (RuntimeException e) {
            throw new IllegalArgumentException(
                    describe(function) + " failed on a batch of shape " + given + ": " + e, e);
        }
        if (!found.equals(wanted)) {
            throw Faults.of(
                    "%s must turn a batch of shape %s into %s, but gave %s",
                    describe(function), given, wanted, found);
        }
        width = flat.length / rows;
        for (int r = 0; r < rows; r++) {
            System.arraycopy(flat, r * width, to[r], 0, width);
        }
    }

    private String describe(String function) {
        return "The " + function + " function of the operator '" + name + "'";
    }

    private long[] sizesOf(Shape shape) {
        double size = 1;
        for (long side : shape.getShape()) {
            size *= Math.max(side, 0);
        }
        if (size < 1 || size > Integer.MAX_VALUE) {
            throw new IllegalArgumentException(
                    ("The operator '%s' has the shape %s; give the positive sizes of one row, with"
                                    + " no batch axis")
                            .formatted(name, shape));
        }
        return shape.getShape().clone();
    }

    private static Shape batch(int rows, long[] row) {
        return new Shape(rows).add(row);
    }

    private static float[][] draw(int size, RandomGenerator random) {
        return Stream.generate(() -> Vectors.normal(size, random))
                .limit(PROBES)
                .toArray(float[][]::new);
    }

    private static double norm(float[] values) {
        return Math.sqrt(Vectors.dot(values, values));
    }
}
