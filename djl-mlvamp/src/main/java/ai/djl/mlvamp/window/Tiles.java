package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.IntToDoubleFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Cuts a picture into tiles, which are read and solved one at a time, so that memory does not grow
 * with it. The picture is in planes, and its values are NaN where they are hidden.
 */
record Tiles(ImageShape shape, IntToDoubleFunction picture, Window window, int side) {

    /** Gaps are sparse, so a model learns enough from a wide tile of them. */
    static final int SIDE_FOR_GAPS = 512;

    static final int SIDE = 256;

    /**
     * A tile is read with at least this much around it, for its windows to see and its model to
     * learn from.
     */
    private static final int MARGIN = 24;

    /** Holes are probed for depth on a lattice of this step, which divides a tile's side. */
    private static final int PROBE_STEP = 8;

    /**
     * A part of the picture.
     *
     * @param box what is read
     * @param places the values that it answers for, in rising order
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Tile(Rectangle box, int[] places) {}

    /** Returns the number of tiles that cover the picture. */
    int count() {
        return ((shape.height() - 1) / side + 1) * columns();
    }

    /** Returns one of those. */
    Tile whole(int number) {
        int left = number % columns() * side;
        int top = number / columns() * side;
        IntStream.Builder places = IntStream.builder();
        int width = Math.min(side, shape.width() - left);
        for (int c = 0; c < shape.channels(); c++) {
            for (int y = top; y < Math.min(top + side, shape.height()); y++) {
                IntStream.range(shape.index(y, left, c), shape.index(y, left + width, c))
                        .forEach(places);
            }
        }
        Rectangle box = within(new Rectangle(left, top, side, side), margin() / 3);
        return new Tile(box, places.build().toArray());
    }

    /**
     * Returns the tiles that hold some gaps. Those that share a hole too deep for their margins
     * become one.
     */
    List<Tile> around(int[] gaps) {
        int[] groups = Vectors.range(count());
        BitSet deep = new BitSet();
        for (int place : gaps) {
            int x = place % shape.width();
            int y = place / shape.width() % shape.height();
            boolean probed = x % PROBE_STEP == 0 && y % PROBE_STEP == 0;
            if (probed && isDeep(x, y, place / (shape.width() * shape.height()))) {
                int own = groups[tile(place)];
                int left = groups[tile(x > 0 ? place - 1 : place)];
                int above = groups[tile(y > 0 ? place - shape.width() : place)];
                Arrays.setAll(
                        groups, n -> groups[n] == left || groups[n] == above ? own : groups[n]);
                deep.set(own);
            }
        }
        Map<Integer, Rectangle> boxes = new HashMap<>();
        Map<Integer, IntStream.Builder> places = new TreeMap<>();
        for (int place : gaps) {
            int y = place / shape.width() % shape.height();
            Rectangle pixel = new Rectangle(place % shape.width(), y, 1, 1);
            boxes.merge(groups[tile(place)], pixel, Rectangle::union);
            places.computeIfAbsent(groups[tile(place)], any -> IntStream.builder()).add(place);
        }
        List<Tile> tiles = new ArrayList<>();
        for (Map.Entry<Integer, IntStream.Builder> group : places.entrySet()) {
            Rectangle box = Objects.requireNonNull(boxes.get(group.getKey()));
            // A wide hole is filled at coarser scales too, at each of which it needs a margin.
            int more = deep.get(group.getKey()) ? Math.min(box.width, box.height) / 2 : 0;
            tiles.add(new Tile(within(box, margin() + more), group.getValue().build().toArray()));
        }
        return tiles;
    }

    /** Returns a tile's values. */
    synchronized Grid read(Tile tile) {
        return Grid.of(shape, picture, tile.box);
    }

    /** Returns where a tile's places lie in the grid that {@link #read} gives. */
    int[] inside(Tile tile) {
        Rectangle box = tile.box;
        int[] places = new int[tile.places.length];
        for (int n = 0; n < places.length; n++) {
            int line = tile.places[n] / shape.width();
            int row = line / shape.height() * box.height + line % shape.height() - box.y;
            places[n] = row * box.width + tile.places[n] % shape.width() - box.x;
        }
        return places;
    }

    private int columns() {
        return (shape.width() - 1) / side + 1;
    }

    private int margin() {
        return Math.max(MARGIN, Math.max(window.height(), window.width()));
    }

    private int tile(int place) {
        return place / shape.width() % shape.height() / side * columns()
                + place % shape.width() / side;
    }

    private Rectangle within(Rectangle box, int more) {
        box.grow(more, more);
        return box.intersection(new Rectangle(shape.width(), shape.height()));
    }

    /** Returns whether nothing is observed within two such steps. */
    private boolean isDeep(int x, int y, int channel) {
        Rectangle near = within(new Rectangle(x, y, 1, 1), 2 * PROBE_STEP);
        for (int row = near.y; row < near.y + near.height; row++) {
            int first = shape.index(row, near.x, channel);
            DoubleStream line = IntStream.range(first, first + near.width).mapToDouble(picture);
            if (!line.allMatch(Double::isNaN)) {
                return false;
            }
        }
        return true;
    }
}
