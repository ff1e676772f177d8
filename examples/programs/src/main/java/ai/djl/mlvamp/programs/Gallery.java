package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.image.Picture;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.table.Imputation;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.translate.TranslateException;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import javax.imageio.ImageIO;
import tech.tablesaw.api.Table;

/** Runs the other programs from the checkout's root, and draws the manual's pictures of them. */
public final class Gallery {
    private static final String GIVEN = "examples/programs/";
    private static final String DIGIT = GIVEN + "digit.png";
    private static final String DECODER =
            "zoo/src/main/resources/ai/djl/mlvamp/zoo/mnist-vae-deep.onnx";
    private static final String RESTORED = "target/gallery/restored.png";

    private Gallery() {}

    /** Takes the folder for the pictures. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        // PyTorch's threads slow a small network down badly when the machine is busy.
        System.setProperty("ai.djl.pytorch.num_threads", "1");
        Path scratch = Files.createDirectories(Path.of("target/gallery"));
        Map<String, Figure> figures = new HashMap<>();
        InpaintWithZoo.main(new String[] {DIGIT, RESTORED});
        figures.put(
                "inpaint",
                Figure.tiles(List.of(levels(DIGIT), levels(RESTORED)), "damaged", "restored"));
        RestorePhoto.main(
                new String[] {GIVEN + "scratched.png", GIVEN + "scratches.png", RESTORED});
        figures.put("photo", photos(GIVEN + "scratched.png"));
        RemoveSpecks.main(new String[] {GIVEN + "specked.png", RESTORED});
        figures.put("specks", photos(GIVEN + "specked.png"));
        figures.put("series", Figure.curve(FillSeries.run()));
        Posterior answers = Alternatives.run(Path.of(DECODER), Path.of(DIGIT));
        figures.put("samples", samples(answers));
        figures.put("modes", modes(answers));
        figures.put(
                "downsampled",
                Figure.tiles(ForwardAndInverse.run(), "truth", "49 values", "estimate"));
        figures.put(
                "tomography",
                Figure.tiles(OwnOperator.run(), "truth", "four projections", "estimate"));
        figures.put("physics", Figure.tiles(OwnPhysics.run(), "truth", "readings", "estimate"));
        figures.put("pulse", Figure.curve(TrainAndInvert.run(scratch)));
        figures.put("spectrum", Figure.curve(Tutorial.run(scratch.resolve("spectra.onnx"))));
        Table wines = Table.read().csv("examples/tables/wine-gaps.csv");
        Imputation filled = FillTable.fill(wines, DecoderTrainer.builder().build());
        figures.put(
                "table",
                Figure.table(filled, 6, "alcohol", "malic_acid", "flavanoids", "hue", "proline"));
        Path folder = Files.createDirectories(Path.of(args[0]));
        for (Map.Entry<String, Figure> figure : figures.entrySet()) {
            figure.getValue().save(folder.resolve(figure.getKey() + ".png"));
        }
    }

    private static Figure photos(String damaged) throws IOException {
        var images = List.of(ImageIO.read(new File(damaged)), ImageIO.read(new File(RESTORED)));
        return Figure.row(images, "damaged", "restored");
    }

    private static Figure samples(Posterior posterior) {
        float[] spread = posterior.restoredStd();
        IntStream.range(0, spread.length).forEach(i -> spread[i] *= 2);
        List<float[]> tiles = new ArrayList<>(List.of(posterior.restored(), spread));
        tiles.addAll(posterior.restoredSamples());
        return Figure.tiles(
                tiles, "restored", "uncertainty", "sample 1", "sample 2", "sample 3", "sample 4");
    }

    private static Figure modes(Posterior posterior) throws IOException {
        float[] seen = levels(DIGIT);
        Arrays.fill(seen, 0, 20 * 28, 0.5f);
        List<float[]> tiles = new ArrayList<>(List.of(seen));
        List<String> labels = new ArrayList<>(List.of("observed"));
        for (Posterior.Component mode : posterior.components().stream().limit(4).toList()) {
            tiles.add(mode.signal());
            labels.add(Math.round(100 * mode.weight()) + "% likely");
        }
        return Figure.tiles(tiles, labels.toArray(String[]::new));
    }

    private static float[] levels(String picture) throws IOException {
        return Picture.read(Path.of(picture)).levels(ImageShape.grey(28, 28));
    }
}
