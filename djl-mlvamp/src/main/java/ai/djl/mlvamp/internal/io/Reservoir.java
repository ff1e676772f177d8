package ai.djl.mlvamp.internal.io;

import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.stream.LongStream;

/** Chooses rows uniformly by Algorithm R, in memory that does not grow with their number. */
public final class Reservoir {

    private Reservoir() {}

    /** Returns at most so many of the indices below a count, in order. */
    public static long[] choose(long count, int most, long seed) {
        long[] chosen = LongStream.range(0, Math.min(count, most)).toArray();
        SplittableRandom random = new SplittableRandom(seed);
        for (long index = most; index < count; index++) {
            long slot = random.nextLong(index + 1);
            if (slot < most) {
                chosen[(int) slot] = index;
            }
        }
        Arrays.sort(chosen);
        return chosen;
    }
}
