package ai.djl.mlvamp.internal.pixels;

import java.util.Arrays;
import java.util.BitSet;
import java.util.stream.IntStream;

/** Tells a brush's soft edge, which fades away from its stroke, from the speckle of compression. */
final class Strokes {

    private Strokes() {}

    /**
     * Returns the pixels of the strokes, with their edges.
     *
     * @param strength how far each pixel is from the ground, as an unsigned byte
     * @param firm the strength past which a pixel is surely painted
     */
    static BitSet find(byte[] strength, int width, int firm) {
        int height = strength.length / width;
        BitSet reached = new BitSet(strength.length);
        boolean soft = false;
        for (int i = 0; i < strength.length; i++) {
            if (at(strength, i) > firm) {
                reached.set(i);
            }
            soft |= at(strength, i) > 0 && at(strength, i) <= firm;
        }
        if (!soft) {
            return reached;
        }
        int[] queue = Arrays.copyOf(reached.stream().toArray(), strength.length);
        int end = reached.cardinality();
        for (int next = 0; next < end; next++) {
            int from = queue[next];
            for (int y = Math.max(from / width - 1, 0);
                    y < Math.min(from / width + 2, height);
                    y++) {
                for (int x = Math.max(from % width - 1, 0);
                        x < Math.min(from % width + 2, width);
                        x++) {
                    int to = y * width + x;
                    int level = at(strength, to);
                    if (!reached.get(to) && level > 0 && level <= at(strength, from)) {
                        reached.set(to);
                        queue[end++] = to;
                    }
                }
            }
        }
        // What no downhill walk reached is speckle, and an edge must stand well above it.
        int speckle = 0;
        for (int i = 0; i < strength.length; i++) {
            speckle = Math.max(speckle, reached.get(i) ? 0 : at(strength, i));
        }
        int least = Math.min(firm, 3 * speckle);
        IntStream.of(queue)
                .limit(end)
                .filter(i -> at(strength, i) <= least)
                .forEach(reached::clear);
        return reached;
    }

    private static int at(byte[] strength, int pixel) {
        return strength[pixel] & 0xff;
    }
}
