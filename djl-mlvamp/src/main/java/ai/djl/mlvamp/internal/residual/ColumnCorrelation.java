package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.calibration.Whitening;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The correlation of the residuals of a table's columns, or of a signal's values. Classes have
 * none. Immutable.
 */
final class ColumnCorrelation implements Correlation {

    private final int size;
    private final @Nullable Columns columns;
    private final int[] numbers;
    private final Supplier<Whitening> factor;

    /** Without columns that are correlated, the values are independent. */
    ColumnCorrelation(int size, Optional<Columns> described) {
        this.size = size;
        Optional<Columns> correlated = described.filter(own -> own.correlation.length > 0);
        columns = correlated.orElse(null);
        numbers = correlated.map(own -> own.numbers).orElse(new int[0]);
        factor =
                new Lazy<>(
                        () ->
                                correlated
                                        .map(own -> own.factor(own.numbers))
                                        .orElse(Whitening.NONE));
    }

    @Override
    public double between(int one, int other) {
        return columns == null ? (one == other ? 1 : 0) : columns.correlation(one, other);
    }

    @Override
    public int[] informants(int index, boolean[] seen) {
        return Arrays.stream(numbers).filter(i -> seen[i]).toArray();
    }

    @Override
    public int[] predecessors(int index, boolean[] seen) {
        return Arrays.stream(numbers).filter(i -> seen[i] && i < index).toArray();
    }

    @Override
    public float[] times(float[] x) {
        if (columns == null) {
            return x.clone();
        }
        float[] product = new float[size];
        for (int i : numbers) {
            Vectors.addScaledRun(product, 0, x[i], columns.correlation, i * size, size);
        }
        return product;
    }

    @Override
    public float[] draw(RandomGenerator random) {
        float[] draw = Vectors.normal(size, random);
        factor.get().colour(draw);
        return draw;
    }

    @Override
    public float[] pooled(float[] x) {
        return x;
    }

    @Override
    public int drawsForVariance() {
        return 32;
    }
}
