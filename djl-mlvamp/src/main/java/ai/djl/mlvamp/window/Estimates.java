package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * The means and the variances of some values, and any joint draws of them. Its arrays are shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Estimates(float[] mean, float[] variance, List<float[]> draws) {

    Estimates(float[] mean, float[] variance) {
        this(mean, variance, List.of());
    }

    /** Returns the moments of these values plus a multiple of independent ones. */
    Estimates plus(float factor, Estimates other) {
        List<float[]> sums = new ArrayList<>();
        for (int n = 0; n < draws.size(); n++) {
            sums.add(Vectors.plus(draws.get(n), factor, other.draws.get(n)));
        }
        float[] spread = Vectors.plus(variance, factor * factor, other.variance);
        return new Estimates(Vectors.plus(mean, factor, other.mean), spread, sums);
    }

    /** Copies one value from other moments. */
    void set(int place, Estimates other, int from) {
        mean[place] = other.mean[from];
        variance[place] = other.variance[from];
        for (int n = 0; n < draws.size(); n++) {
            draws.get(n)[place] = other.draws.get(n)[from];
        }
    }

    /** Returns copies of some values, with no variance yet. */
    static Estimates startingAt(float[] values, int draws) {
        List<float[]> copies = Stream.generate(values::clone).limit(draws).toList();
        return new Estimates(values.clone(), new float[values.length], copies);
    }
}
