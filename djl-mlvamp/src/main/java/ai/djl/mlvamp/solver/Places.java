package ai.djl.mlvamp.solver;

import java.util.Arrays;
import java.util.BitSet;
import java.util.function.IntToDoubleFunction;

/** Some places among many, for a result that stores its values only there. Immutable. */
final class Places {

    private final int size;
    private final int[] places;
    private final BitSet listed = new BitSet();

    /** Takes over the places, which are in rising order. */
    Places(int size, int[] places) {
        this.size = size;
        this.places = places;
        Arrays.stream(places).forEach(listed::set);
    }

    /** Returns the value that is stored for a place, or else another. */
    float get(float[] stored, int place, IntToDoubleFunction other) {
        return listed.get(place)
                ? stored[Arrays.binarySearch(places, place)]
                : (float) other.applyAsDouble(place);
    }

    /** Returns that for every place. */
    float[] all(float[] stored, IntToDoubleFunction other) {
        float[] all = new float[size];
        for (int i = 0, n = 0; i < size; i++) {
            all[i] = listed.get(i) ? stored[n++] : (float) other.applyAsDouble(i);
        }
        return all;
    }
}
