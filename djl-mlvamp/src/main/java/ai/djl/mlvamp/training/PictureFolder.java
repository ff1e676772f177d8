package ai.djl.mlvamp.training;

import ai.djl.mlvamp.image.Picture;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ImageShape;
import java.io.IOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ToIntFunction;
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

    /** The height and the width of each. */
    private final List<ImageShape> sizes = new ArrayList<>();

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
                survey(Picture.read(file));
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
            throw Faults.of("There are no pictures in %s; give %s files", folder, Picture.FORMATS);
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
            throw Faults.of(
                    "%d pictures of %s take %d MiB, which is too much for the heap; raise it, as in"
                            + " JAVA_OPTS=-Xmx8g, or give a smaller `imageShape`",
                    pictures.size(), describe(shape), bytes >> 20);
        }
        report(shape, wanted == null);
        List<float[]> images = new ArrayList<>();
        for (Path file : pictures) {
            images.add(Picture.read(file).levels(shape));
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

    private void survey(Picture pixels) {
        ImageShape size = pixels.shape();
        sizes.add(ImageShape.grey(size.height(), size.width()));
        boolean opaque = true;
        for (int y = 0; y < size.height() && (!colour || pixels.hasAlpha()); y++) {
            for (int x = 0; x < size.width(); x++) {
                float[] rgba = pixels.at(x, y);
                float tint = Math.max(Math.abs(rgba[0] - rgba[1]), Math.abs(rgba[2] - rgba[1]));
                colour |= tint * rgba[3] > GREY_TOLERANCE;
                opaque &= rgba[3] == 1;
            }
        }
        transparent += opaque ? 0 : 1;
    }

    /** The median size, which is that of most pictures if they share one. */
    private ImageShape usualShape() {
        ImageShape size = ImageShape.grey(median(ImageShape::height), median(ImageShape::width));
        double factor = Math.min(1, (double) USUAL_SIDE / Math.max(size.height(), size.width()));
        int height = (int) Math.max(1, Math.round(factor * size.height()));
        int width = (int) Math.max(1, Math.round(factor * size.width()));
        return new ImageShape(height, width, colour ? 3 : 1, false);
    }

    private int median(ToIntFunction<ImageShape> side) {
        return sizes.stream().mapToInt(side).sorted().toArray()[sizes.size() / 2];
    }

    private void report(ImageShape shape, boolean chosen) {
        ImageShape size = ImageShape.grey(shape.height(), shape.width());
        int resized = pictures.size() - Collections.frequency(sizes, size);
        notes.accept(
                "Reading %s pictures in %s as %s (channels x height x width)"
                        .formatted(pictures.size(), folder, describe(shape)));
        if (resized > 0) {
            String remedy = chosen ? "; `imageShape` sets the size" : "";
            notes.accept(resized + " of them have another size, and are scaled to fit" + remedy);
        }
        if (colour && shape.channels() == 1) {
            notes.accept("Their colours are turned to grey");
        }
        if (transparent > 0) {
            notes.accept(transparent + " of them have transparent pixels, which are read as black");
        }
    }
}
