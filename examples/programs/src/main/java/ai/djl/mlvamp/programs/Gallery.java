package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.image.Picture;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.table.Imputation;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import javax.imageio.ImageIO;
import tech.tablesaw.api.Table;

/** Runs the other programs from the checkout's root, and draws the manual's pictures of them. */
public final class Gallery {

    private static final int SIDE = 28;
    private static final Path DIGIT = Path.of("examples/programs/digit.png");
    private static final Path DECODER =
            Path.of("zoo/src/main/resources/ai/djl/mlvamp/zoo/mnist-vae-deep.onnx");

    private Gallery() {}

    /** Takes the folder for the pictures. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        // PyTorch's threads slow a small network down badly when the machine is busy.
        System.setProperty("ai.djl.pytorch.num_threads", "1");
        Path folder = Files.createDirectories(Path.of(args[0]));
        Path scratch = Files.createDirectories(Path.of("target/gallery"));

        Path restored = scratch.resolve("restored.png");
        InpaintWithZoo.main(new String[] {DIGIT.toString(), restored.toString()});
        Figure.tiles(List.of(levels(DIGIT), levels(restored)), List.of("damaged", "restored"))
                .save(folder.resolve("inpaint.png"));
        Path scratched = DIGIT.resolveSibling("scratched.png");
        RestorePhoto.main(
                new String[] {
                    scratched.toString(),
                    DIGIT.resolveSibling("scratches.png").toString(),
                    restored.toString()
                });
        photos(scratched, restored).save(folder.resolve("photo.png"));
        Path specked = DIGIT.resolveSibling("specked.png");
        RemoveSpecks.main(new String[] {specked.toString(), restored.toString()});
        photos(specked, restored).save(folder.resolve("specks.png"));
        Figure.curve(FillSeries.run()).save(folder.resolve("series.png"));
        Posterior answers = Alternatives.run(DECODER, DIGIT);
        samples(answers).save(folder.resolve("samples.png"));
        modes(answers).save(folder.resolve("modes.png"));

        List<float[]> small = ForwardAndInverse.run();
        Figure.tiles(small.subList(0, 3), List.of("truth", "49 values", "estimate"))
                .save(folder.resolve("downsampled.png"));
        List<float[]> scan = OwnOperator.run();
        Figure.tiles(
                        List.of(scan.get(0), scaled(scan.get(1), 0.05f), scan.get(2)),
                        List.of("truth", "four projections", "estimate"))
                .save(folder.resolve("tomography.png"));
        Figure.tiles(OwnPhysics.run(), List.of("truth", "readings", "estimate"))
                .save(folder.resolve("physics.png"));

        Figure.curve(TrainAndInvert.run(scratch)).save(folder.resolve("pulse.png"));
        Figure.curve(Tutorial.run(scratch.resolve("spectra.onnx")))
                .save(folder.resolve("spectrum.png"));

        Table wines = Table.read().csv("examples/tables/wine-gaps.csv");
        Imputation filled = FillTable.fill(wines, DecoderTrainer.builder().build());
        Figure.table(filled, List.of("alcohol", "malic_acid", "flavanoids", "hue", "proline"), 6)
                .save(folder.resolve("table.png"));
    }

    private static Figure photos(Path damaged, Path restored) throws IOException {
        return Figure.row(
                List.of(ImageIO.read(damaged.toFile()), ImageIO.read(restored.toFile())),
                List.of("damaged", "restored"));
    }

    private static Figure samples(Posterior posterior) {
        return Figure.tiles(
                Stream.concat(
                                Stream.of(posterior.restored(), scaled(posterior.restoredStd(), 2)),
                                posterior.restoredSamples().stream())
                        .toList(),
                List.of("restored", "uncertainty", "sample 1", "sample 2", "sample 3", "sample 4"));
    }

    private static Figure modes(Posterior posterior) throws IOException {
        float[] seen = levels(DIGIT);
        Arrays.fill(seen, 0, 20 * SIDE, 0.5f);
        List<float[]> tiles = new ArrayList<>(List.of(seen));
        List<String> labels = new ArrayList<>(List.of("observed"));
        for (Posterior.Component mode : posterior.components().stream().limit(4).toList()) {
            tiles.add(mode.signal());
            labels.add(Math.round(100 * mode.weight()) + "% likely");
        }
        return Figure.tiles(tiles, labels);
    }

    private static float[] levels(Path picture) throws IOException {
        return Picture.read(picture).levels(ImageShape.grey(SIDE, SIDE));
    }

    private static float[] scaled(float[] values, float factor) {
        float[] result = new float[values.length];
        for (int i = 0; i < values.length; i++) {
            result[i] = factor * values[i];
        }
        return result;
    }
}
