package ai.djl.mlvamp.solver;

import java.util.Arrays;
import java.util.BitSet;
import java.util.function.IntToDoubleFunction;

/**
 * The places at which a large result stores its values, and what stands at the others. Immutable.
 */
final class Places {

    /** Those of a result that stores every value. */
    static final Places ALL = new Places(0, new int[0], place -> 0);

    private final int size;
    private final int[] places;
    private final BitSet listed = new BitSet();
    private final IntToDoubleFunction others;

    /** Takes over the places, which are in rising order. */
    Places(int size, int[] places, IntToDoubleFunction others) {
        this.size = size;
        this.places = places;
        this.others = others;
        Arrays.stream(places).forEach(listed::set);
    }

    /** Returns the value at a place. */
    float get(float[] stored, int place) {
        if (size == 0) {
            return stored[place];
        }
        return listed.get(place)
                ? stored[Arrays.binarySearch(places, place)]
                : (float) others.applyAsDouble(place);
    }

    /** Returns a new array of the values at every place. */
    float[] all(float[] stored) {
        float[] all = size == 0 ? stored.clone() : new float[size];
        for (int i = 0, n = 0; i < size; i++) {
            all[i] = listed.get(i) ? stored[n++] : (float) others.applyAsDouble(i);
        }
        return all;
    }
}
