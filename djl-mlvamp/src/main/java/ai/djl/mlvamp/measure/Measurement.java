package ai.djl.mlvamp.measure;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The data of one problem: measured values, which of them were observed, and labels. Immutable. */
public final class Measurement {

    /** The values and the mask, one at a time and as new arrays. */
    private record Data(
            int size,
            IntToDoubleFunction value,
            IntPredicate seen,
            Supplier<float[]> values,
            Supplier<boolean[]> mask) {

        static Data of(float[] values, boolean[] seen) {
            return new Data(
                    values.length, i -> values[i], i -> seen[i], values::clone, seen::clone);
        }
    }

    private final Data data;
    private final float[] condition;
    private final @Nullable Shape shape;
    private final float[] noiseStd;

    private Measurement(Data data, float[] condition, @Nullable Shape shape, float[] noiseStd) {
        this.noiseStd = noiseStd;
        this.shape = shape;
        this.data = data;
        this.condition = condition;
    }

    /** Returns a measurement in which every value is observed. */
    public static Measurement of(float[] values) {
        boolean[] observed = new boolean[values.length];
        Arrays.fill(observed, true);
        return new Measurement(Data.of(values.clone(), observed), new float[0], null, new float[0]);
    }

    /** Returns a masked measurement. Hidden values never matter, and may be NaN. */
    public static Measurement of(float[] values, boolean[] observed) {
        Checks.length("mask", observed.length, values.length);
        return new Measurement(
                Data.of(values.clone(), observed.clone()), new float[0], null, new float[0]);
    }

    /**
     * Returns a view of data that are too large to copy, such as a photograph. What the two
     * functions give must not change while the view, or a result of it, is in use. A solve calls
     * them from one thread at a time.
     */
    public static Measurement view(int size, IntToDoubleFunction value, IntPredicate observed) {
        Supplier<float[]> values =
                () -> {
                    float[] all = new float[size];
                    for (int i = 0; i < size; i++) {
                        all[i] = (float) value.applyAsDouble(i);
                    }
                    return all;
                };
        Supplier<boolean[]> mask =
                () -> {
                    boolean[] all = new boolean[size];
                    for (int i = 0; i < size; i++) {
                        all[i] = observed.test(i);
                    }
                    return all;
                };
        return new Measurement(
                new Data(size, value, observed, values, mask), new float[0], null, new float[0]);
    }

    /** Reads a mask of numbers: 0 is hidden, and 1 or 255 is observed, unless it is inverted. */
    public static boolean[] readMask(float[] mask, boolean inverted) {
        boolean[] observed = new boolean[mask.length];
        float on = 0;
        for (int i = 0; i < mask.length; i++) {
            observed[i] = (mask[i] != 0) != inverted;
            if (mask[i] != 0 && mask[i] != on) {
                if (on != 0 || (mask[i] != 1 && mask[i] != 255)) {
                    throw Faults.of(
                            "The mask holds %s at index %s, but soft masks are not supported; use"
                                    + " only 0, and either 1 or 255",
                            mask[i], i);
                }
                on = mask[i];
            }
        }
        return observed;
    }

    /** Returns this measurement with the label inputs of a conditional generator. */
    public Measurement withCondition(float... labels) {
        return new Measurement(data, labels.clone(), shape, noiseStd);
    }

    /**
     * Returns this measurement with its channels x height x width, which a translator needs to
     * slide a model of windows over it.
     */
    public Measurement withShape(Shape size) {
        return new Measurement(data, condition, size, noiseStd);
    }

    /**
     * Returns this measurement with the standard deviation of its sensor's Gaussian noise, in place
     * of any that the likelihood states. The generator's own error is learned on top of it.
     *
     * @param std one level for all the values, one for each, or none to state nothing. A hidden
     *     value's level may be NaN.
     * @return the measurement
     * @throws IllegalArgumentException if a level is negative, or their number is wrong
     */
    public Measurement withNoiseStd(float... std) {
        if (std.length > 1) {
            Checks.length("noise map", std.length, size());
        }
        for (int i = 0; i < std.length; i++) {
            if (std[i] < 0) {
                throw Faults.of(
                        "The noise map holds %s at index %s, but a standard deviation cannot be"
                                + " negative",
                        std[i], i);
            }
        }
        return new Measurement(data, condition, shape, std.clone());
    }

    /** Returns a copy of the noise levels; empty if none were given. */
    public float[] noiseStd() {
        return noiseStd.clone();
    }

    /** Returns the shape, if one was given. */
    public Optional<Shape> shape() {
        return Optional.ofNullable(shape);
    }

    /** Returns this measurement with another mask, which is true where a value is observed. */
    public Measurement withObserved(boolean[] mask) {
        Checks.length("mask", mask.length, size());
        return new Measurement(Data.of(values(), mask.clone()), condition, shape, noiseStd);
    }

    /** Returns this measurement with each NaN hidden, besides what its mask hides. */
    public Measurement withNanHidden() {
        float[] values = values();
        boolean[] present = observed();
        for (int i = 0; i < present.length; i++) {
            present[i] &= !Float.isNaN(values[i]);
        }
        return new Measurement(Data.of(values, present), condition, shape, noiseStd);
    }

    /** Returns a copy of the values. */
    public float[] values() {
        return data.values.get();
    }

    /** Returns a copy of the mask, true where a value is observed. */
    public boolean[] observed() {
        return data.mask.get();
    }

    /** Returns the number of values, hidden ones included. */
    public int size() {
        return data.size;
    }

    /** Returns one value. */
    public float value(int place) {
        return (float) data.value.applyAsDouble(place);
    }

    /** Returns whether one value is observed. */
    public boolean isObserved(int place) {
        return data.seen.test(place);
    }

    /** Returns a copy of the labels; empty if there are none. */
    public float[] condition() {
        return condition.clone();
    }
}
