package ai.djl.mlvamp.command;

import ai.djl.ModelException;
import ai.djl.mlvamp.command.experiments.ContactSheet;
import ai.djl.mlvamp.command.experiments.ImageTest;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.modality.cv.Image;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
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
        Generator generator = Models.load(MODEL);
        ImageTest test = new ImageTest(generator, images(), ImageTest.BAND);
        List<Image> clothes = test.data.stream().map(row -> test.picture(row.values())).toList();
        long started = System.nanoTime();
        List<Inpainting> results = inpaint(generator, clothes, ImageTest.BAND);
        double milliseconds = (System.nanoTime() - started) / 1e6;
        Image scratched = resource("scratched.png");
        Mask scratches = Mask.fromImage(resource("scratches.png"));
        Inpainting mended = inpaint(Models.load("photo"), List.of(scratched), scratches).get(0);

        ContactSheet sheet = test.sheet(results.size());
        sheet.add("Restored", results.stream().map(Inpainting::restored).toList());
        sheet.add("Uncertainty", results.stream().map(Inpainting::uncertainty).toList());
        List<Image> stages = List.of(scratched, mended.restored(), mended.uncertainty());
        sheet.add("Photograph\nDamaged, restored\nand uncertainty", stages);
        sheet.write(output, this);

        List<Posterior> posteriors = results.stream().map(Inpainting::posterior).toList();
        HoldOut.Score score = test.score(posteriors, Posterior::restored, Posterior::restoredStd);
        print(
                "Inpainted %d Fashion-MNIST test images with %s in %.0f ms, JIT warm-up included.",
                results.size(), MODEL, milliseconds);
        print("Mean squared error on the hidden pixels: %.4f", test.error(score));
        print("Wrote %s", output);
    }

    /** A {@code Predictor} would start PyTorch, which these solves do not need. */
    private List<Inpainting> inpaint(Generator generator, List<Image> images, Mask mask)
            throws IOException {
        Setup setup = new Setup(generator, arguments(), SolverOptions.defaults());
        List<Request<Inpainting>> requests = new ArrayList<>();
        images.forEach(image -> requests.add(ImageCodec.read(setup, new MaskedImage(image, mask))));
        List<Inpainting> results = new ArrayList<>();
        for (Request.Solved<Inpainting> solved : Request.solve(requests, null)) {
            results.add(solved.output((topic, text) -> say(text)));
        }
        return results;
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
