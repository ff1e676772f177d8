package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Student;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * Finds the wrong values in a tile. A value that stands out is predicted from all its neighbours.
 * If it is right it follows a Student's t about that prediction or, in a drawing, is a dot among
 * other marks. If it is wrong it may be anything. Probable specks are replaced by their
 * predictions, so that they neither spoil their neighbours' nor teach the model, and the search
 * goes on around them.
 */
final class Specks {

    /** Odds below this are not worth a report. */
    private static final float NEGLIGIBLE = 0.01f;

    private static final int ROUNDS = 4;

    /** No prediction counts as finer than this. */
    private static final double RESOLUTION = 0.01;

    /** A value stands out if it lies this far from its neighbours' median. */
    private static final double FAINTEST = 0.06;

    /**
     * Specks hide each other, so a grain that stands out this far, and has at most so many pixels,
     * starts as one.
     */
    private static final double STARK = 0.15;

    private static final int LARGEST_GRAIN = 4;

    // In a screenshot or a drawing, the grains beyond those of its blank parts suggest true dots,
    // such as full stops. Their chance near other marks is a share of that excess, and has a floor.
    private static final double DOTS_IN_EXCESS = 0.6;
    private static final double LEAST_DOT_CHANCE = 0.001;

    private static final int MARK_REACH = 10;

    private static final int CELL = 8;

    /** So many empty cells are added, since a few blank ones say little. */
    private static final double ASSUMED_EMPTY = 40;

    private final Grid given;

    /** White less black, which is the unit of the levels above. */
    private final double span;

    /** The tile with its gaps and its probable specks replaced. */
    private final Grid repaired;

    private final Estimates expected;
    private final int[] suspects;
    private final float[] odds;
    private final BitSet wrong = new BitSet();

    /**
     * The share of grains where nothing else stands out. Specks fall there too, but true dots
     * seldom do.
     */
    private double blankRate;

    private final double dotChance;

    /** Whether most values equal the two before them, as few of a photograph's do. */
    private final boolean isDrawing;

    /** The share of wrong values. */
    private double rate;

    private Specks(Grid given, float[] filled, double span) {
        this.given = given;
        this.span = span;
        repaired = given.with(filled.clone());
        expected = Estimates.startingAt(filled, 0);
        odds = new float[filled.length];
        IntStream.Builder found = IntStream.builder();
        for (int i = 0; i < filled.length; i++) {
            float median = medianIfApart(filled, i);
            if (Math.abs(given.values()[i] - median) > FAINTEST * span) {
                found.add(i);
                expected.mean()[i] = median;
                float apart = Math.abs(filled[i] - median);
                if (apart > STARK * span && isGrain(filled, i, apart / 2)) {
                    wrong.set(i);
                    repaired.values()[i] = median;
                }
            }
        }
        suspects = found.build().toArray();

        blankRate = rateInBlankCells();
        rate = (wrong.cardinality() + 1.0) / filled.length;
        dotChance = Math.max(LEAST_DOT_CHANCE, DOTS_IN_EXCESS * (rate - blankRate));
        IntPredicate repeats = i -> filled[i] == filled[i - 1] && filled[i] == filled[i - 2];
        isDrawing = 2 * IntStream.range(2, filled.length).filter(repeats).count() > filled.length;
    }

    /** Returns the odds of a picture's values that may be wrong, by their places. */
    static SortedMap<Integer, Float> search(Job job, Tiles tiles, double span) {
        SortedMap<Integer, Float> found = Collections.synchronizedSortedMap(new TreeMap<>());
        job.forEach(
                tiles.count(), "Searching", t -> found.putAll(search(job.model(), tiles, t, span)));
        return found;
    }

    private static Map<Integer, Float> search(
            WindowModel model, Tiles tiles, int number, double span) {
        Tiles.Tile tile = tiles.whole(number);
        Grid grid = tiles.read(tile);
        GapFilling filling = new GapFilling(model, false, 0, new SplittableRandom(0));
        Specks specks = new Specks(grid, filling.fill(grid, grid.gaps()).mean(), span);
        WindowModel own = model.adaptedTo(specks.repaired, specks.wrong.stream().toArray());
        int[] open = specks.suspects;
        for (int round = 0; round < ROUNDS && open.length > 0; round++) {
            specks.predict(own, open);
            open = specks.judge();
        }
        float[] odds = Vectors.picked(specks.odds, tiles.inside(tile));
        Map<Integer, Float> found = new HashMap<>();
        for (int n : Indices.where(odds.length, at -> odds[at] > NEGLIGIBLE)) {
            found.put(tile.places()[n], odds[n]);
        }
        return found;
    }

    /**
     * Returns the median of the values around one, or the value itself if it is near half of its
     * neighbours, or is no extreme.
     */
    private float medianIfApart(float[] values, int place) {
        int[] near = around(place, 1);
        int close = 0;
        for (int j : near) {
            close += Math.abs(values[j] - values[place]) <= FAINTEST * span ? 1 : 0;
        }
        if (2 * close > near.length) {
            return values[place];
        }
        float[] sorted = Vectors.picked(values, around(place, 2));
        Arrays.sort(sorted);
        int last = sorted.length - 1;
        int rank = Math.min(LARGEST_GRAIN, last);
        boolean extreme = values[place] <= sorted[rank] || values[place] >= sorted[last - rank];
        return extreme ? sorted[last / 2] : values[place];
    }

    /** Returns whether few values join this one at about its level. */
    private boolean isGrain(float[] values, int place, float tolerance) {
        List<Integer> grain = new ArrayList<>(List.of(place));
        for (int n = 0; n < grain.size() && grain.size() <= LARGEST_GRAIN; n++) {
            for (int j : around(grain.get(n), 1)) {
                if (Math.abs(values[j] - values[place]) < tolerance && !grain.contains(j)) {
                    grain.add(j);
                }
            }
        }
        return grain.size() <= LARGEST_GRAIN;
    }

    /**
     * A cell is empty with the probability exp(−rate·area), which a few crowded cells hardly
     * change.
     */
    private double rateInBlankCells() {
        BitSet marked = new BitSet();
        BitSet hit = new BitSet();
        int columns = (given.width() - 1) / CELL + 1;
        for (int i : suspects) {
            (wrong.get(i) ? hit : marked)
                    .set(i / given.width() / CELL * columns + i % given.width() / CELL);
        }
        hit.andNot(marked);
        int cells = columns * ((given.channels() * given.height() - 1) / CELL + 1);
        return -Math.log1p(-hit.cardinality() / (cells - marked.cardinality() + ASSUMED_EMPTY))
                / (CELL * CELL);
    }

    private boolean isAmongMarks(int place) {
        float ground = expected.mean()[place];
        float tolerance = Math.abs(given.values()[place] - ground) / 2;
        int[] own = around(place, 2);
        IntStream near =
                Arrays.stream(around(place, MARK_REACH))
                        .filter(j -> Arrays.binarySearch(own, j) < 0);
        return near.anyMatch(j -> Math.abs(given.values()[j] - ground) > tolerance);
    }

    /** Hides each value alone in the window around it. */
    private void predict(WindowModel model, int[] places) {
        Window window = model.window();
        List<float[]> windows = new ArrayList<>();
        int[] inside = new int[places.length];
        for (int n = 0; n < places.length; n++) {
            int[] corner = window.around(given, places[n]);
            int[] all = window.places(given, corner);
            while (all[inside[n]] != places[n]) {
                inside[n]++;
            }
            windows.add(window.cut(repaired, corner));
            windows.get(n)[inside[n]] = Float.NaN;
        }
        List<Estimates> found = model.solve(windows);
        for (int n = 0; n < places.length; n++) {
            expected.set(places[n], found.get(n), inside[n]);
        }
    }

    /** Updates the odds, and returns the suspects whose neighbours have changed. */
    private int[] judge() {
        float[] values = given.values();
        BitSet changed = new BitSet();
        for (int i : suspects) {
            double scale = Math.max(Math.sqrt(expected.variance()[i]), RESOLUTION * span);
            double density = span * Student.FOUR.density(values[i] - expected.mean()[i], scale);
            boolean mayBeDot = isDrawing && density < rate && isAmongMarks(i);
            odds[i] = (float) (mayBeDot ? blankRate / (density + dotChance) : rate / density);
            if (wrong.get(i) != odds[i] > 1) {
                wrong.flip(i);
                Arrays.stream(around(i, 2)).forEach(changed::set);
            }
            repaired.values()[i] = wrong.get(i) ? expected.mean()[i] : values[i];
        }
        rate = (wrong.cardinality() + 1.0) / odds.length;
        // The blank cells give a cautious start, which the specks that are found then correct.
        blankRate = Math.max(blankRate, rate);
        return Indices.where(suspects, changed::get);
    }

    /** Returns the places within reach of one in its channel, itself included. */
    private int[] around(int place, int reach) {
        int x = given.column(place);
        int y = given.row(place);
        int left = Math.max(x - reach, 0);
        int top = Math.max(y - reach, 0);
        int wide = Math.min(x + reach + 1, given.width()) - left;
        int[] near = new int[wide * (Math.min(y + reach + 1, given.height()) - top)];
        int first = given.index(given.channel(place), top, left);
        for (int at = 0; at < near.length; first += given.width()) {
            for (int n = 0; n < wide; n++) {
                near[at++] = first + n;
            }
        }
        return near;
    }
}
