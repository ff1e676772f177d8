package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_LAST_LENGTH;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Standard normal vectors in blocks, each at right angles to the others of its block. A few such
 * draws cover the directions more evenly than independent ones, and so estimate a variance better.
 */
final class OrthogonalDraws {
    private final int size;
    private final List<float[]> directions = new ArrayList<>();

    OrthogonalDraws(int size) {
        this.size = size;
    }

    void startBlock() {
        directions.clear();
    }

    /** A normal vector's length is independent of its direction, so turning it keeps its law. */
    float[] next(RandomGenerator random) {
        if (directions.size() == Math.min(size, MOST_LAST_LENGTH)) {
            startBlock();
        }
        float[] draw = Vectors.normal(size, random);
        float length = (float) Math.sqrt(Vectors.dot(draw, draw));
        for (float[] direction : directions) {
            Vectors.addScaled(draw, (float) -Vectors.dot(draw, direction), direction, size);
        }
        float[] direction =
                Vectors.times(
                        (float) (1 / Math.sqrt(Vectors.dot(draw, draw) + Float.MIN_NORMAL)), draw);
        directions.add(direction);
        return Vectors.times(length, direction);
    }
}
