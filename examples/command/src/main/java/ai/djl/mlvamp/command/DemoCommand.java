package ai.djl.mlvamp.command;

import ai.djl.ModelException;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.ContactSheet;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.modality.cv.Image;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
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
        List<MaskedImage> damaged = new ArrayList<>();
        for (float[] image : images) {
            damaged.add(new MaskedImage(Pixels.render(image, BandTest.SHAPE), BandTest.MASK));
        }
        Generator generator = Models.load(MODEL);
        long started = System.nanoTime();
        List<Inpainting> results = inpaint(generator, damaged);
        double milliseconds = (System.nanoTime() - started) / 1e6;
        Image scratched = resource("scratched.png");
        MaskedImage photograph = new MaskedImage(scratched, resource("scratches.png"));
        Inpainting mended = inpaint(Models.load("photo"), List.of(photograph)).get(0);

        BandTest test = new BandTest(images);
        ContactSheet sheet = test.sheet(images.length);
        sheet.add("Restored", results.stream().map(Inpainting::restored).toList());
        sheet.add("Uncertainty", results.stream().map(Inpainting::uncertainty).toList());
        sheet.add(
                "Photograph\nDamaged, restored\nand uncertainty",
                List.of(scratched, mended.restored(), mended.uncertainty()),
                1);
        sheet.write(output, err());
        List<Posterior> posteriors = results.stream().map(Inpainting::posterior).toList();
        print(
                "Inpainted %d Fashion-MNIST test images with %s in %.0f ms, JIT warm-up included.",
                images.length, MODEL, milliseconds);
        print(
                "Mean squared error on the hidden pixels: %.4f",
                test.error(posteriors, Posterior::restored));
        print("Wrote %s", output);
    }

    /** A {@code Predictor} would start PyTorch, which these solves do not need. */
    private List<Inpainting> inpaint(Generator generator, List<MaskedImage> pictures)
            throws IOException {
        try (Setup setup =
                Setup.of(generator, Arguments.of(Map.of(), null), SolverOptions.defaults())) {
            List<Request<Inpainting>> requests =
                    pictures.stream().map(new ImageCodec(setup)::read).toList();
            List<Inpainting> results = new ArrayList<>();
            for (Request.Solved<Inpainting> solved : Request.solve(requests, setup, null)) {
                results.add(solved.output((topic, text) -> complain(err(), text)));
            }
            return results;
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
