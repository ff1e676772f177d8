package ai.djl.mlvamp.internal.inference.likelihood;

import java.util.random.RandomGenerator;

/** Random signs, 64 from each draw. */
final class Signs {
    private final RandomGenerator random;
    private long bits;
    private int left;

    Signs(RandomGenerator random) {
        this.random = random;
    }

    int next() {
        if (left == 0) {
            bits = random.nextLong();
            left = Long.SIZE;
        }
        return (int) (bits >>> --left & 1) * 2 - 1;
    }
}
