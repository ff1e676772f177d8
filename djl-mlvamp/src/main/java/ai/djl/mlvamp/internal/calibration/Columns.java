package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.model.Calibration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** A table's columns: what each holds, and its noise. Immutable, and its arrays are shared. */
public final class Columns {

    /** Where the noise levels come from, and so how far they are trusted. */
    public enum Source {
        /** From the user or a log-variance head. They hold for every row. */
        STATED,
        /** From examples. They hold for most rows, as real rows have heavy tails. */
        CALIBRATED,
        /** From the spread of the generator's draws. Only their ratios hold. */
        GUESSED
    }

    /** The kind of each column, as {@link Heads} names them. */
    public final int[] heads;

    /** The columns that hold numbers. */
    public final int[] numbers;

    /** Each column's noise, or the factor on what a log-variance head gives. */
    public final float[] noiseStds;

    public final Source source;

    /** The correlation between the columns' noise, row by row, or nothing if there is none. */
    public final float[] correlation;

    Columns(int[] heads, float[] noiseStds, Source source) {
        this(heads, noiseStds, source, new float[0]);
    }

    Columns(int[] heads, float[] noiseStds, Source source, float[] correlation) {
        this.heads = heads;
        this.noiseStds = noiseStds;
        this.source = source;
        this.correlation = correlation;
        numbers = IntStream.range(0, heads.length).filter(i -> heads[i] == Heads.NUMBER).toArray();
        factor(numbers);
    }

    /** Returns whether any column is the probability of a class. */
    public boolean hasClasses() {
        return numbers.length < heads.length;
    }

    /**
     * Returns the columns of each category. A sigmoid's has one, and leaves its other class out.
     */
    public List<int[]> categories() {
        Map<Integer, IntStream.Builder> groups = new HashMap<>();
        for (int i = 0; i < heads.length; i++) {
            if (heads[i] != Heads.NUMBER) {
                int key = heads[i] == Heads.SIGMOID ? -1 - i : heads[i];
                groups.computeIfAbsent(key, any -> IntStream.builder()).add(i);
            }
        }
        return groups.values().stream().map(group -> group.build().toArray()).toList();
    }

    /** Returns the correlation between two columns' noise. */
    public double correlation(int one, int other) {
        return correlation.length == 0
                ? (one == other ? 1 : 0)
                : correlation[one * heads.length + other];
    }

    /** Factorises the correlation among some of the numbers. */
    public Whitening factor(int[] some) {
        double[][] upper = new double[correlation.length == 0 ? 0 : some.length][some.length];
        for (int a = 0; a < upper.length; a++) {
            for (int b = a; b < upper.length; b++) {
                upper[a][b] = correlation(some[a], some[b]);
            }
        }
        if (!Cholesky.factorise(upper, upper.length)) {
            throw Calibration.damaged("correlation");
        }
        return new Whitening(some, upper);
    }

    /**
     * Returns the columns in a sensor's noise, which adds to any residual that a calibration found.
     */
    public Columns inNoise(float[] sensed) {
        if (source != Source.CALIBRATED) {
            return new Columns(heads, sensed, Source.STATED);
        }
        float[] total = new float[sensed.length];
        float[] share = new float[sensed.length];
        for (int i = 0; i < total.length; i++) {
            total[i] = (float) Math.hypot(sensed[i], noiseStds[i]);
            share[i] = noiseStds[i] / total[i];
        }
        float[] diluted = correlation.clone();
        for (int at = 0; at < diluted.length; at++) {
            int row = at / total.length;
            int column = at % total.length;
            diluted[at] *= row == column ? 1 : share[row] * share[column];
        }
        return new Columns(heads, total, Source.STATED, diluted);
    }

    Columns asNumbers() {
        return new Columns(Heads.numbers(heads.length), noiseStds, source, correlation);
    }
}
