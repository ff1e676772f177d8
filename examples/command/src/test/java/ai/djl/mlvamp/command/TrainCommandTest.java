package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.ndarray.types.Shape;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
class TrainCommandTest {
    private static final String TRAIN = "train --images @in --output @out.onnx --widths 2,16 ";

    @TempDir Path folder;
    private Cli cli;

    @BeforeEach
    void start() {
        cli = new Cli(folder);
    }

    /** Writes a picture whose top half has one colour, and whose bottom half has another. */
    private void paint(String name, int width, int height, int top, int bottom) throws IOException {
        BufferedImage image = new BufferedImage(width, height, BufferedImage.TYPE_INT_ARGB);
        for (int i = 0; i < width * height; i++) {
            image.setRGB(i % width, i / width, i / width < height / 2 ? top : bottom);
        }
        Files.createDirectories(folder.resolve(name).getParent());
        ImageIO.write(image, "png", folder.resolve(name).toFile());
    }

    private void paintGrey(int count, int width, int height) throws IOException {
        for (int i = 0; i < count; i++) {
            paint("in/" + i + ".png", width, height, 0xffcccccc, 0xff333333);
        }
    }

    private Generator written() throws Exception {
        return ModelImporter.load(folder.resolve("out.onnx"), Map.of()).generator();
    }

    private String notesOf(String line) {
        Cli.Result result = cli.run(line);
        assertEquals(0, result.code(), result.err());
        return result.err();
    }

    private void assertRefused(String line, String words) {
        Cli.Result result = cli.run(line);
        assertEquals(2, result.code(), result.err());
        assertTrue(result.err().contains(words), result.err());
        assertFalse(Files.exists(folder.resolve("out.onnx")));
    }

    @Test
    void aConvolutionalDecoderLearnsToCompleteColourPictures() throws Exception {
        for (int i = 0; i < 20; i++) {
            int scale = i < 14 ? 1 : 3;
            paint("in/a/" + i + ".png", 7 * scale, 10 * scale, 0xffff0000, 0xff00ff00);
            paint("in/b/" + i + ".png", 7 * scale, 10 * scale, 0xff0000ff, 0xffffff00);
        }
        String notes =
                notesOf(TRAIN + "--channels 8,8 --epochs 60 --batch-size 12 --learning-rate 0.005");
        assertTrue(
                notes.contains("40 pictures") && notes.contains("12 of them have another"), notes);
        assertEquals(new Shape(3, 10, 7), written().outputShape());
        assertTrue(written().graph().isPresent());

        paint("red.png", 7, 10, 0xffff0000, 0xff000000);
        paint("blue.png", 7, 10, 0xff0000ff, 0xff000000);
        cli.succeed(
                "inpaint --model @out.onnx --input @red.png @blue.png --hide-rows 5-9 --output"
                        + " @done");
        assertEquals(0x008000, strongBits("done/red.png"));
        assertEquals(0x808000, strongBits("done/blue.png"));
    }

    private int strongBits(String name) throws IOException {
        return ImageIO.read(folder.resolve(name).toFile()).getRGB(3, 7) & 0x808080;
    }

    @Test
    void largeGreyPicturesAreShrunkAndKeepTheirLevels() throws Exception {
        paintGrey(4, 20, 200);
        Files.writeString(folder.resolve("in/labels.txt"), "no picture");
        Files.writeString(folder.resolve("in/.hidden"), "no picture");
        String notes = notesOf(TRAIN + "--epochs 200 --learning-rate 0.02 --anneal");
        assertTrue(notes.contains("pictures: 1") && notes.contains("labels.txt"), notes);
        assertTrue(notes.contains("only 200 steps"), notes);
        Generator decoder = written();
        assertEquals(new Shape(1, 64, 6), decoder.outputShape());
        assertEquals(2, decoder.layers().size());
        float[] image = decoder.generate(new float[2]);
        assertEquals(0.8, image[31 * 6], 0.08);
        assertEquals(0.2, image[32 * 6], 0.08);
    }

    @Test
    void whatIsChangedInThePicturesIsSaid() throws Exception {
        paintGrey(3, 8, 8);
        paint("in/colour.png", 8, 8, 0xffff0000, 0);
        String notes = notesOf(TRAIN + "--epochs 1 --image-shape 4x6 --test-images @in");
        assertTrue(
                notes.contains("turned to grey") && notes.contains("1 of them have trans"), notes);
        assertEquals(new Shape(1, 4, 6), written().outputShape());
    }

    @Test
    void anIdxFileIsTrainedOnAndItsRecipeKept() throws Exception {
        byte[] levels = new byte[10 * 784];
        new Random(0).nextBytes(levels);
        ByteBuffer file = ByteBuffer.allocate(16 + levels.length);
        Files.write(
                folder.resolve("in"),
                file.putInt(0x803).putInt(10).putInt(28).putInt(28).put(levels).array());
        assertRefused(TRAIN + "--image-shape 3x8x8", "give a folder");
        String printed = cli.succeed(TRAIN + "--test-images @in --epochs 1");
        assertTrue(printed.contains("Test ELBO -"), printed);
        assertEquals(
                "VAE 2-16-784, ReLU, Bernoulli pixels; Adam at 0.001, batches of 100, 1 epochs of"
                        + " 10 images, seed 0",
                written().metadata().get("recipe"));
    }

    @Test
    void aCheckpointResumesOnlyItsOwnRun() throws Exception {
        paintGrey(4, 8, 8);
        String line = TRAIN + "--channels 4 --checkpoint @run --epochs 3";
        notesOf(line);
        byte[] first = Files.readAllBytes(folder.resolve("out.onnx"));
        String notes = notesOf(line);
        assertTrue(notes.contains("after epoch 3") && !notes.contains("Epoch"), notes);
        assertArrayEquals(first, Files.readAllBytes(folder.resolve("out.onnx")));

        // The count of epochs follows the first line and the run's description.
        ByteBuffer saved = ByteBuffer.wrap(Files.readAllBytes(folder.resolve("run")));
        Files.write(folder.resolve("run"), saved.putInt(22 + saved.getShort(20), 2).array());
        float[] before = written().generate(new float[] {1, 1});
        notes = notesOf(line);
        assertTrue(notes.contains("Epoch 3") && !notes.contains("Epoch 2"), notes);
        assertTrue(before[0] != written().generate(new float[] {1, 1})[0]);

        Files.delete(folder.resolve("out.onnx"));
        assertRefused(line + " --seed 1", "another run");
        paint("in/0.png", 8, 8, 0xffffffff, 0xffffffff);
        paint("in/1.png", 8, 8, 0xffffffff, 0xffffffff);
        assertRefused(line, "another run");
        Files.writeString(folder.resolve("notes.txt"), "mine");
        assertRefused(TRAIN + "--checkpoint @notes.txt", "is no checkpoint");
        assertRefused(TRAIN + "--checkpoint @out.onnx", "two outputs");
    }

    @Test
    void badInputIsRefusedWithItsRemedy() throws Exception {
        assertRefused(TRAIN.trim(), "no file or folder");
        Files.createDirectory(folder.resolve("in"));
        assertRefused(TRAIN.trim(), "no pictures");
        paintGrey(1, 8, 8);
        assertRefused(TRAIN.trim(), "too few");
        paintGrey(4, 8, 8);
        assertRefused("train --images @in/0.png --output @out.onnx", "single picture");
        assertRefused(TRAIN + "--channels 4,4,4,4", "at most 3");
        assertRefused(TRAIN + "--image-shape 32x32x3", "channels x height x width");
        assertRefused(TRAIN + "--kl-weight 0", "above 0");
        assertRefused(TRAIN + "--widths 400,400,400 --learning-rate 1", "lower --learning-rate");
    }
}
