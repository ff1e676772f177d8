package ai.djl.mlvamp.internal.io;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The arrays of a measurement, found by name in any case, or else by position. */
public final class NamedArrays {

    /** The names, in the order that unnamed arrays take them. */
    public static final List<String> NAMES = List.of("values", "mask", "condition", "noise_map");

    private final Map<String, NpyArray> arrays = new HashMap<>();

    /** Returns the one of {@link #NAMES} that a name stands for. */
    public static Optional<String> known(@Nullable String name) {
        return Optional.ofNullable(name)
                .map(text -> text.toLowerCase(Locale.ROOT))
                .filter(NAMES::contains);
    }

    /**
     * Returns which of {@link #NAMES} the next array has.
     *
     * @param given its name, which is empty or like NumPy's {@code arr_0} if it has none
     * @throws IllegalArgumentException if the name is unknown or taken
     */
    public String nameOf(String given) {
        String stem = given.replaceFirst("\\.npy$", "");
        int position =
                stem.isEmpty()
                        ? arrays.size()
                        : stem.matches("arr_\\d") ? stem.charAt(4) - '0' : NAMES.size();
        String name = position < NAMES.size() ? NAMES.get(position) : known(stem).orElse("");
        if (name.isEmpty() || arrays.containsKey(name)) {
            throw Faults.of(
                    "The array '%s' is unknown or repeated; give %s, by name or in that order, all"
                            + " but the first optional",
                    stem, NAMES);
        }
        return name;
    }

    /** Adds an array, under a name from {@link #nameOf}. */
    public NamedArrays put(String name, NpyArray array) {
        arrays.put(name, array);
        return this;
    }

    /** Returns the values, or refuses arrays that have none. */
    public NpyArray values() {
        NpyArray values = arrays.get("values");
        if (values == null) {
            throw new IllegalArgumentException(
                    "There is no array named values; name it, as in numpy.savez(file, values=...,"
                            + " mask=...)");
        }
        return values;
    }

    /** Returns the mask, if there is one. */
    public @Nullable NpyArray mask() {
        return arrays.get("mask");
    }

    /** Returns the noise's standard deviations, if there are any. */
    public @Nullable NpyArray noiseMap() {
        return arrays.get("noise_map");
    }

    /** Returns the labels, if there are any. */
    public @Nullable NpyArray condition() {
        return arrays.get("condition");
    }
}
