package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import java.io.IOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.ToIntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/** The pictures in a folder and below it, brought to one shape. It reports what it changes. */
final class PictureFolder {

    /** Larger pictures are shrunk unless a shape is given, since they would train for days. */
    private static final int USUAL_SIDE = 64;

    private static final int NAMED_FILES = 5;

    /** A grey picture that was saved as a colour JPEG has channels about this far apart. */
    private static final float GREY_TOLERANCE = 3.5f / 255;

    private final Path folder;
    private final Consumer<String> notes;
    private final List<Path> pictures = new ArrayList<>();

    /** The number of pictures of each height and width. */
    private final Map<ImageShape, Integer> sizes = new LinkedHashMap<>();

    private boolean colour;
    private int transparent;

    /** Surveys the first so many pictures. Dot files and dot folders are left out. */
    PictureFolder(Path folder, int most, Consumer<String> notes) throws IOException {
        this.folder = folder;
        this.notes = notes;
        List<String> skipped = new ArrayList<>();
        for (Path file : files()) {
            if (pictures.size() == most) {
                break;
            }
            try {
                survey(new Pixels(ImageFiles.read(file)));
                pictures.add(file);
            } catch (IllegalArgumentException e) {
                skipped.add(folder.relativize(file) + ": " + e.getMessage());
            }
        }
        if (!skipped.isEmpty()) {
            notes.accept("Warning: files that cannot be read as pictures: " + skipped.size());
            skipped.stream().limit(NAMED_FILES).forEach(line -> notes.accept("  " + line));
        }
        if (pictures.isEmpty()) {
            throw new IllegalArgumentException(
                    "There are no pictures in "
                            + folder
                            + "; give "
                            + ImageFiles.FORMATS
                            + " files");
        }
    }

    /** Returns a shape as {@code --image-shape} spells it. */
    static String describe(ImageShape shape) {
        return shape.channels() + "x" + shape.height() + "x" + shape.width();
    }

    List<Path> pictures() {
        return pictures;
    }

    /** Reads the pictures in a shape, or if that is null in the one that suits them. */
    Pictures read(@Nullable ImageShape wanted) throws IOException {
        ImageShape shape = wanted == null ? usualShape() : wanted;
        long bytes = (long) Float.BYTES * shape.size() * pictures.size();
        if (bytes > Runtime.getRuntime().maxMemory() * 3 / 4) {
            throw new IllegalArgumentException(
                    String.format(
                            Locale.ROOT,
                            "%d pictures of %s take %d MiB, which is too much for the heap; raise"
                                    + " it, as in JAVA_OPTS=-Xmx8g, or give a smaller `imageShape`",
                            pictures.size(),
                            describe(shape),
                            bytes >> 20));
        }
        report(shape, wanted == null);
        List<float[]> images = new ArrayList<>();
        for (Path file : pictures) {
            images.add(scaled(new Pixels(ImageFiles.read(file)), shape));
        }
        return new Pictures(shape, images);
    }

    private List<Path> files() throws IOException {
        try (Stream<Path> tree = Files.walk(folder, FileVisitOption.FOLLOW_LINKS)) {
            return tree.filter(file -> Files.isRegularFile(file) && !isHidden(file))
                    .sorted()
                    .toList();
        }
    }

    private boolean isHidden(Path file) {
        return StreamSupport.stream(folder.relativize(file).spliterator(), false)
                .anyMatch(name -> name.toString().startsWith("."));
    }

    private void survey(Pixels pixels) {
        sizes.merge(ImageShape.grey(pixels.height(), pixels.width()), 1, Integer::sum);
        boolean opaque = true;
        for (int y = 0; y < pixels.height() && (!colour || pixels.hasAlpha()); y++) {
            for (int x = 0; x < pixels.width(); x++) {
                float[] rgba = pixels.at(x, y);
                float tint = Math.max(Math.abs(rgba[0] - rgba[1]), Math.abs(rgba[2] - rgba[1]));
                colour |= tint * rgba[3] > GREY_TOLERANCE;
                opaque &= rgba[3] == 1;
            }
        }
        transparent += opaque ? 0 : 1;
    }

    /** The commonest size, or the median one if most pictures differ from it. */
    private ImageShape usualShape() {
        ImageShape size = Collections.max(sizes.entrySet(), Map.Entry.comparingByValue()).getKey();
        if (2 * sizes.getOrDefault(size, 0) <= pictures.size()) {
            size = ImageShape.grey(median(ImageShape::height), median(ImageShape::width));
        }
        double factor = Math.min(1, (double) USUAL_SIDE / Math.max(size.height(), size.width()));
        return new ImageShape(
                (int) Math.max(1, Math.round(factor * size.height())),
                (int) Math.max(1, Math.round(factor * size.width())),
                colour ? 3 : 1,
                false);
    }

    private int median(ToIntFunction<ImageShape> side) {
        return sizes.entrySet().stream()
                .flatMapToInt(
                        size ->
                                IntStream.generate(() -> side.applyAsInt(size.getKey()))
                                        .limit(size.getValue()))
                .sorted()
                .toArray()[pictures.size() / 2];
    }

    private void report(ImageShape shape, boolean chosen) {
        int resized =
                pictures.size()
                        - sizes.getOrDefault(ImageShape.grey(shape.height(), shape.width()), 0);
        notes.accept(
                String.format(
                        Locale.ROOT,
                        "Reading %d pictures in %s as %s (channels x height x width)",
                        pictures.size(),
                        folder,
                        describe(shape)));
        if (resized > 0) {
            notes.accept(
                    String.format(
                            Locale.ROOT,
                            "%d of them have another size, and are scaled to fit%s",
                            resized,
                            chosen ? "; `imageShape` sets the size" : ""));
        }
        if (colour && shape.channels() == 1) {
            notes.accept("Their colours are turned to grey");
        }
        if (transparent > 0) {
            notes.accept(transparent + " of them have transparent pixels, which are read as black");
        }
    }

    /** Averages by area, as {@code inpaint --resize} does, so the model meets what it learned. */
    private static float[] scaled(Pixels pixels, ImageShape shape) {
        float[] levels = new float[shape.size()];
        List<List<Share>> columns = shares(pixels.width(), shape.width());
        List<List<Share>> rows = shares(pixels.height(), shape.height());
        for (int y = 0; y < pixels.height(); y++) {
            for (int x = 0; x < pixels.width(); x++) {
                float[] rgba = pixels.at(x, y);
                for (int c = 0; c < shape.channels(); c++) {
                    float level = rgba[3] * (shape.channels() == 1 ? Pixels.grey(rgba) : rgba[c]);
                    for (Share row : rows.get(y)) {
                        for (Share column : columns.get(x)) {
                            levels[shape.index(row.place, column.place, c)] +=
                                    level * row.weight * column.weight;
                        }
                    }
                }
            }
        }
        return levels;
    }

    /** The part of a scaled row or column that one of the picture's covers. */
    private record Share(int place, float weight) {}

    private static List<List<Share>> shares(int from, int to) {
        List<List<Share>> all = new ArrayList<>();
        for (long start = 0; start < (long) from * to; start += to) {
            List<Share> shares = new ArrayList<>();
            for (long place = start / from; place * from < start + to; place++) {
                long overlap =
                        Math.min((place + 1) * from, start + to) - Math.max(place * from, start);
                shares.add(new Share((int) place, (float) overlap / (float) from));
            }
            all.add(shares);
        }
        return all;
    }
}
