package ai.djl.mlvamp.internal.linear;

import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.ndarray.NDManager;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The native arrays that all threads share, each made on first use. */
public final class Residents {
    private final @Nullable NDManager manager;
    private final Map<Object, NativeFloats> matrices = new ConcurrentHashMap<>();
    private final Map<Object, Spectrum> spectra = new ConcurrentHashMap<>();

    /** Keeps arrays until a manager closes or, with none, until this object is collected. */
    public Residents(@Nullable NDManager manager) {
        this.manager = manager;
    }

    NativeFloats matrix(Object key, long size, Consumer<NativeFloats> fill) {
        NativeFloats known = matrices.get(key);
        return known != null
                ? known
                : matrices.computeIfAbsent(
                        key,
                        absent -> {
                            NativeFloats matrix = new NativeFloats(manager, size);
                            fill.accept(matrix);
                            return matrix;
                        });
    }

    Spectrum spectrum(Object key, float[][] columns) {
        return spectra.computeIfAbsent(
                key,
                absent -> {
                    Svd svd = new Svd(columns, manager);
                    int rank = svd.values().length;
                    return new Spectrum(
                            svd.values(),
                            new NativeMatrix(svd.left(), columns[0].length, rank),
                            new NativeMatrix(svd.right(), columns.length, rank));
                });
    }
}
