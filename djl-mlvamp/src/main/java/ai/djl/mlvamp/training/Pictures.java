package ai.djl.mlvamp.training;

import ai.djl.mlvamp.image.Picture;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Images of one shape, with levels from 0 to 1 and their channels in planes. */
public record Pictures(ImageShape shape, List<float[]> images) {

    private static final int MOST_HELD_OUT = 1000;
    private static final int MOST_WHOLE = 100;

    /** Checks that there are images, and that each has the shape's size. The arrays are shared. */
    public Pictures {
        images = List.copyOf(images);
        Checks.between("The number of images", images.size(), 1, Integer.MAX_VALUE);
        images.forEach(image -> Checks.length("image", image.length, shape.size()));
    }

    /** The images to learn from, and those to report on. */
    public record Split(Pictures training, Pictures test) {}

    /**
     * Reads a folder of pictures or an IDX file.
     *
     * @param wanted the shape to give them, or null for the one that suits them
     * @param most the most images to read
     * @param notes told of what is skipped or changed
     */
    public static Pictures read(
            Path path, @Nullable ImageShape wanted, int most, Consumer<String> notes)
            throws IOException {
        if (Files.isDirectory(path)) {
            return new PictureFolder(path, most, notes).read(wanted);
        }
        if (Picture.recognises(path)) {
            throw new IllegalArgumentException(
                    path + " is a single picture; give the folder that holds the pictures");
        }
        ImageShape shape = ImageShape.grey(Idx.SIDE, Idx.SIDE);
        List<float[]> images = Arrays.asList(Idx.read(path, most));
        if (wanted != null && !wanted.equals(shape)) {
            throw Faults.of(
                    "%s holds grey images of 28x28, but the model's are %s; give a folder of"
                            + " pictures, which can be scaled",
                    path, PictureFolder.describe(wanted));
        }
        return new Pictures(shape, images);
    }

    /**
     * Reads a picture, or a folder of them, each at its own size. A pixel that is not opaque is
     * NaN.
     *
     * @param path the file or the folder
     * @param notes told of what is skipped
     * @return a set of one for each picture
     */
    public static List<Pictures> readEach(Path path, Consumer<String> notes) throws IOException {
        List<Pictures> all = new ArrayList<>();
        boolean isFolder = Files.isDirectory(path);
        List<Path> files =
                isFolder ? new PictureFolder(path, MOST_WHOLE, notes).pictures() : List.of(path);
        for (Path file : files) {
            Picture pixels = Picture.read(file);
            ImageShape shape = pixels.shape();
            float[] levels = new float[shape.size()];
            for (int i = 0, plane = levels.length / shape.channels(); i < levels.length; i++) {
                float[] rgba = pixels.at(i % shape.width(), i % plane / shape.width());
                levels[i] = rgba[3] < 1 ? Float.NaN : rgba[i / plane];
            }
            all.add(new Pictures(shape, List.of(levels)));
        }
        return all;
    }

    /** Holds out a random tenth, up to a thousand. */
    public Split split(int seed) {
        if (images.size() < 2) {
            throw new IllegalArgumentException(
                    "One image is too few to learn from; give hundreds or more");
        }
        List<float[]> shuffled = new ArrayList<>(images);
        Collections.shuffle(shuffled, new Random(seed));
        int held = Math.max(1, Math.min(MOST_HELD_OUT, images.size() / 10));
        Pictures training = new Pictures(shape, shuffled.subList(held, images.size()));
        return new Split(training, new Pictures(shape, shuffled.subList(0, held)));
    }

    /** Returns a decoder that says that it draws pictures of a shape, with levels from 0 to 1. */
    static Generator drawnBy(Generator decoder, ImageShape shape) {
        Shape planes = new Shape(shape.channels(), shape.height(), shape.width());
        return decoder.toBuilder()
                .optOutputShape(planes)
                .optMetadata(Map.of("range", "0,1"))
                .build();
    }

    /** Returns a number that tells these images from others. */
    int fingerprint() {
        return images.stream().map(Arrays::hashCode).toList().hashCode();
    }
}
