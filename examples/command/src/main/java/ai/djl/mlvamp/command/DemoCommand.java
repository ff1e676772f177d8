package ai.djl.mlvamp.command;

import ai.djl.ModelException;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.ContactSheet;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.mlvamp.translator.internal.binding.WindowSetup;
import ai.djl.modality.cv.Image;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Inpaints a dozen Fashion-MNIST test images and a photograph, and draws the result. */
@Command(
        name = "demo",
        description =
                "Inpaints a dozen real images and a photograph, and writes a picture of the"
                        + " result.")
final class DemoCommand extends Subcommand {

    private static final String MODEL = "fashion-mnist-vae";

    @Option(
            names = "--output",
            paramLabel = "F.png",
            description = "Where the picture goes (default mlvamp-demo.png).")
    Path output = Path.of("mlvamp-demo.png");

    @Override
    protected void run() throws IOException, ModelException {
        float[][] images = images();
        List<MaskedImage> damaged =
                Arrays.stream(images)
                        .map(
                                image ->
                                        new MaskedImage(
                                                Pixels.render(image, BandTest.SHAPE),
                                                BandTest.MASK))
                        .toList();
        // A Predictor would start PyTorch, which this solve does not need.
        Arguments none = Arguments.of(Map.of(), null);
        try (InverseProblem problem = ProblemSetup.builder(Models.load(MODEL), none).build()) {
            ImageCodec codec = new ImageCodec(problem, none);
            long started = System.nanoTime();
            List<Measurement> seen = damaged.stream().map(codec::encode).toList();
            List<Posterior> posteriors = problem.solve(seen, SolverOptions.defaults());
            List<Inpainting> results =
                    IntStream.range(0, seen.size())
                            .mapToObj(i -> codec.decode(seen.get(i), posteriors.get(i)))
                            .toList();
            double milliseconds = (System.nanoTime() - started) / 1e6;
            BandTest test = new BandTest(images);
            ContactSheet sheet = test.sheet(images.length);
            sheet.add("Restored", results.stream().map(Inpainting::restored).toList());
            sheet.add("Uncertainty", results.stream().map(Inpainting::uncertainty).toList());
            sheet.addLarge("Photograph\nDamaged, restored\nand uncertainty", photograph());
            sheet.write(output, err());
            print(
                    "Inpainted %d Fashion-MNIST test images with %s in %.0f ms, JIT warm-up"
                            + " included.",
                    images.length, MODEL, milliseconds);
            print(
                    "Mean squared error on the hidden pixels: %.4f",
                    test.error(posteriors, Posterior::restored));
            print("Wrote %s", output);
        }
    }

    private static List<Image> photograph() throws IOException, ModelException {
        Image damaged = resource("scratched.png");
        try (WindowSetup windows =
                new WindowSetup(Models.load("photo"), Arguments.of(Map.of(), null))) {
            Inpainting result =
                    windows.inpaint(
                            new MaskedImage(damaged, Mask.fromImage(resource("scratches.png"))),
                            SolverOptions.defaults(),
                            null);
            return List.of(damaged, result.restored(), result.uncertainty());
        }
    }

    /** The images lie one above the other in a single file. */
    private static float[][] images() throws IOException {
        Pixels strip = new Pixels(resource("fashion-mnist-sample.png"));
        float[][] images = new float[strip.height() / Idx.SIDE][Idx.SIDE * Idx.SIDE];
        for (int y = 0; y < strip.height(); y++) {
            for (int x = 0; x < Idx.SIDE; x++) {
                images[y / Idx.SIDE][y % Idx.SIDE * Idx.SIDE + x] = strip.at(x, y)[0];
            }
        }
        return images;
    }

    private static Image resource(String name) throws IOException {
        try (InputStream in = Objects.requireNonNull(DemoCommand.class.getResourceAsStream(name))) {
            return ImageFiles.decode(in.readAllBytes());
        }
    }
}
