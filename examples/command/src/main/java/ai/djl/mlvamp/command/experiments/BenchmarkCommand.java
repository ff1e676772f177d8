package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Chooses the benchmark's problems and their sizes, and runs its parts in turn. */
@Command(
        name = "benchmark",
        description =
                "Plots error against time beside Adam, and measures threads and a cold start.")
public final class BenchmarkCommand extends Experiment {

    // The dearer a problem, the fewer its rows, so that the whole run takes a few minutes.
    private static final int RANDOM_ROWS = 200;
    private static final int DENSE_ROWS = 256;
    private static final int CONV_ROWS = 128;
    private static final int CONV_STEPS = 200;
    private static final int GAN_ROWS = 32;
    private static final int LARGE_ROWS = 32;
    private static final int MOST_STEPS = 3000;
    private static final int QUICK_ROWS = 4;
    private static final int QUICK_STEPS = 50;
    private static final List<Integer> LARGE_WIDTHS = List.of(128, 1024, 2048, 12288);
    private static final List<Integer> QUICK_WIDTHS = List.of(8, 32, 128);

    @Mixin final Digits digits = new Digits();

    @Option(
            names = "--curved-model",
            paramLabel = "MODEL",
            description = "Adds the band test on a decoder with curved activations, such as ELU.")
    @Nullable String curvedModel;

    @Option(
            names = "--curved-layers",
            paramLabel = "LIST",
            description = "That decoder's --layers, if its file holds only weights.")
    @Nullable String curvedLayers;

    @Option(
            names = "--conv-model",
            paramLabel = "ONNX",
            description =
                    "Adds the band test on a convolutional decoder, and times its forward pass"
                            + " against ONNX Runtime's.")
    @Nullable Path convModel;

    @Option(
            names = "--conv-script",
            paramLabel = "FILE",
            description =
                    "Also times that decoder as TorchScript. PyTorch runs the file's code, so give"
                            + " only one that you trust.")
    @Nullable Path convScript;

    @Option(
            names = "--gan-model",
            paramLabel = "MODEL",
            description = "Adds the band test on a GAN, whose outputs may have any range.")
    @Nullable String ganModel;

    @Option(
            names = "--most-steps",
            paramLabel = "N",
            description =
                    "Leaves out the points with more steps than this (default 3000, or 50 with"
                            + " --quick).")
    @Nullable Integer mostSteps;

    @Option(names = "--large", description = "Also measures a 128-1024-2048-12288 decoder.")
    boolean large;

    @Option(
            names = "--quick",
            description = "Tries every part once at a tiny size. The figures then mean nothing.")
    boolean quick;

    /** A model of digits, with the flags that give it to {@code invert}. */
    private record Decoder(String title, Generator generator, List<String> flags) {}

    @Override
    protected void run() throws IOException, MalformedModelException {
        long started = System.nanoTime();
        checkFlags();
        float[][] images = Idx.read(digits.images, rows(digits.count));
        // PyTorch reads this as it starts. Starting the engines is not part of loading a model.
        System.setProperty("ai.djl.pytorch.num_threads", "1");
        Engine.getEngine(MlVampEngineProvider.ENGINE_NAME);
        Engine.getEngine("OnnxRuntime");
        Decoder relu = load("Band test", digits.model, null, images[0]);
        Decoder curved = curvedModel == null ? null : loadCurved(curvedModel, images[0]);
        Decoder conv = convModel == null ? null : loadConvolutional(convModel, images[0]);
        Contest gan = ganModel == null ? null : ganContest(ganModel, first(images, GAN_ROWS));
        Path target = folder();

        Sweep sweep = new Sweep(this::print, quick ? 0 : 1);
        int steps = Objects.requireNonNullElse(mostSteps, quick ? QUICK_STEPS : MOST_STEPS);
        List<Sweep.Curve> adam = List.of(Sweep.TUNED_ADAM);
        List<Plot> panels = new ArrayList<>();
        panels.add(sweep.run(band(relu, images), Sweep.ALL_RIVALS, steps));
        panels.add(sweep.run(Contest.randomNetwork(rows(RANDOM_ROWS)), Sweep.ALL_RIVALS, steps));
        float[][] fewer = first(images, DENSE_ROWS);
        panels.add(sweep.run(Contest.sensing(relu.generator(), fewer), adam, steps));
        if (curved != null) {
            panels.add(sweep.run(band(curved, fewer), adam, steps));
        }
        if (conv != null) {
            Contest contest = band(conv, first(images, CONV_ROWS));
            panels.add(sweep.run(contest, adam, Math.min(steps, CONV_STEPS)));
        }
        if (gan != null) {
            panels.add(sweep.run(gan, adam, steps));
        }
        Plot.write(target, "benchmark", panels);
        announce("benchmark");

        if (conv != null && convModel != null) {
            Generator generator = conv.generator();
            new ForwardPass(generator, generator.graph().orElseThrow(), this::print, quick ? 0 : 1)
                    .measure(convModel, convScript);
        }
        for (Decoder decoder : Arrays.asList(relu, curved, conv)) {
            if (decoder != null) {
                print(
                        "%s: %.2f s from a cold start to the first answer",
                        decoder.title(), ColdStart.seconds(decoder.flags(), images[0]));
            }
        }
        if (large) {
            LargeDecoder.measure(
                    quick ? QUICK_WIDTHS : LARGE_WIDTHS, rows(LARGE_ROWS), this::print);
        }
        print("The benchmark took %.0f s", Timed.secondsSince(started));
    }

    private void checkFlags() throws NoSuchFileException {
        if (curvedLayers != null && curvedModel == null) {
            throw new IllegalArgumentException("--curved-layers needs --curved-model");
        }
        if (convScript != null && convModel == null) {
            throw new IllegalArgumentException(
                    "--conv-script needs --conv-model, the same decoder as ONNX");
        }
        if (convScript != null && !Files.isRegularFile(convScript)) {
            throw new NoSuchFileException(convScript.toString());
        }
    }

    private Decoder loadCurved(String model, float[] image)
            throws IOException, MalformedModelException {
        try {
            return load("Band test, curved decoder", model, curvedLayers, image);
        } catch (MalformedModelException e) {
            // The importer's advice names a flag that this command spells differently.
            throw new MalformedModelException(
                    String.valueOf(e.getMessage()).replace("--layers", "--curved-layers"), e);
        }
    }

    private Decoder loadConvolutional(Path file, float[] image)
            throws IOException, MalformedModelException {
        if (file.toString().endsWith(".onnx")) {
            Decoder decoder = load("Band test, convolutional", file.toString(), null, image);
            if (decoder.generator().graph().isPresent()) {
                return decoder;
            }
        }
        throw new IllegalArgumentException(
                "--conv-model needs the .onnx file of a convolutional decoder, which "
                        + file
                        + " is not; give TorchScript as --conv-script, and a dense decoder as"
                        + " --model");
    }

    /** Loads and tries a model, so that a wrong one is refused before any long measurement. */
    private Decoder load(String title, String model, @Nullable String layers, float[] image)
            throws IOException, MalformedModelException {
        List<String> flags = new ArrayList<>(List.of("--model=" + model));
        Map<String, String> arguments = Map.of();
        if (layers != null) {
            flags.add(Argument.LAYERS.flag() + "=" + layers);
            arguments = Map.of(Argument.LAYERS.key(), layers);
        }
        long started = System.nanoTime();
        Generator generator = Models.load(model, Arguments.of(arguments, null)).generator();
        try (InverseProblem problem = BandTest.prepare(generator)) {
            problem.solve(new BandTest(new float[][] {image}).measurements().get(0));
        }
        print(
                "%s: %.2f s to load, check and prepare %s and solve one image",
                title, Timed.secondsSince(started), model);
        return new Decoder(title, generator, flags);
    }

    private static Contest ganContest(String model, float[][] images)
            throws IOException, MalformedModelException {
        Generator generator = Models.load(model);
        if (generator.outputSize() != BandTest.SHAPE.size()) {
            throw new IllegalArgumentException("--gan-model needs a model of 28x28 images");
        }
        return Contest.band("Band test, GAN", generator, images);
    }

    private static Contest band(Decoder decoder, float[][] images) {
        return Contest.band(decoder.title(), decoder.generator(), images);
    }

    private int rows(int most) {
        return Math.min(digits.count, quick ? QUICK_ROWS : most);
    }

    private static float[][] first(float[][] images, int most) {
        return Arrays.copyOf(images, Math.min(images.length, most));
    }
}
