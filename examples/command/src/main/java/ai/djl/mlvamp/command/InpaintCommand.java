package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.Solves;
import ai.djl.mlvamp.diagnosis.PoorFits;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.mlvamp.translator.internal.binding.WindowSetup;
import ai.djl.modality.cv.Image;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Restores image files. A bad file is reported, and the others are still written. */
@Command(
        name = "inpaint",
        description = "Restores image files, or folders of them.",
        modelTransformer = Flags.ForImages.class)
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class InpaintCommand extends ModelCommand {

    private record Job(PictureFiles.Pair files, Measurement measurement) {}

    @Option(
            names = "--input",
            arity = "1..*",
            paramLabel = "IMAGE",
            description = "Image files or folders; they may also come with no flag.")
    List<Path> flagged = new ArrayList<>();

    @Parameters(paramLabel = "IMAGE", hidden = true)
    List<Path> bare = new ArrayList<>();

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT",
            description = "A folder for the results, or a .png for one image.")
    Path output;

    @Option(
            names = "--mask",
            paramLabel = "MASK.png",
            description =
                    "White where observed, and painted where hidden; or strokes on a transparent"
                            + " layer.")
    @Nullable Path maskFile;

    @Option(
            names = "--hide-rows",
            paramLabel = "FIRST-LAST",
            description = "Rows to hide, counted from 0.")
    @Nullable String rows;

    @Option(
            names = "--hide-rectangle",
            paramLabel = "X,Y,WIDTH,HEIGHT",
            description = "A rectangle to hide.")
    @Nullable String rectangle;

    @Option(
            names = "--condition",
            split = ",",
            paramLabel = "LABEL",
            description = "A conditional generator's label inputs.")
    float[] condition = {};

    @Option(names = "--uncertainty", description = "Also writes NAME-uncertainty.png.")
    boolean uncertainty;

    /** The share hidden in each image that was written. */
    private final DoubleSummaryStatistics hidden = new DoubleSummaryStatistics();

    @Override
    protected void run() throws IOException, MalformedModelException {
        Arguments arguments = arguments();
        SolverOptions options =
                Flags.solverOptions(arguments).toBuilder().optSkipBadRows(true).build();
        if (uncertainty && arguments.text(Argument.SOLVER).orElse("").equalsIgnoreCase("adam")) {
            throw new IllegalArgumentException(
                    "Adam gives no uncertainty; leave --uncertainty out, or use another solver");
        }
        if (maskFile == null && arguments.flag(Argument.INVERT_MASK).orElse(false)) {
            throw new IllegalArgumentException(
                    "There is no mask picture to invert; give --mask, or leave invertMask out");
        }
        List<PictureFiles.Pair> files = files(options);
        Generator generator = load().generator();
        if (WindowSetup.applies(generator, arguments)) {
            restoreByWindows(files, generator, arguments, options);
            return;
        }
        try (InverseProblem problem = ProblemSetup.builder(generator, arguments).build()) {
            problem.check(options);
            ImageCodec codec = new ImageCodec(problem, arguments);
            Mask mask = mask(codec::oriented);
            Progress progress = new ConsoleProgress(err(), "Inpainting", files.size());
            PoorFits poorFits =
                    new PoorFits(
                            problem, options, arguments.flag(Argument.INVERT_MASK).orElse(false));
            int block = Solves.blockSize(problem, options);
            for (int first = 0; first < files.size(); first += block) {
                List<Job> jobs =
                        files.subList(first, Math.min(files.size(), first + block)).stream()
                                .flatMap(file -> read(file, codec, mask).stream())
                                .toList();
                List<Posterior> results =
                        problem.solve(
                                jobs.stream().map(Job::measurement).toList(), options, progress);
                for (int i = 0; i < jobs.size(); i++) {
                    Job job = jobs.get(i);
                    write(job, results.get(i), codec, mask);
                    poorFits.add(
                            PictureFiles.show(job.files().source()),
                            results.get(i),
                            () -> withHiddenValues(job, codec));
                }
            }
            progress.end();
            poorFits.warnings("image").forEach(warning -> complain(err(), warning));
            report(files.size(), poorFits);
        }
    }

    private void restoreByWindows(
            List<PictureFiles.Pair> files,
            Generator generator,
            Arguments arguments,
            SolverOptions options)
            throws IOException {
        int written = 0;
        try (WindowSetup windows = new WindowSetup(generator, arguments)) {
            Mask mask = mask(windows::oriented);
            Progress progress = new ConsoleProgress(err(), "Inpainting", 1);
            for (PictureFiles.Pair pair : files) {
                try {
                    Image image = ImageFiles.read(pair.source());
                    write(
                            pair,
                            windows.inpaint(new MaskedImage(image, mask), options, progress),
                            found -> WindowSetup.damage(image, found));
                    written++;
                } catch (IOException | IllegalArgumentException e) {
                    fail(PictureFiles.show(pair.source()) + ": " + e.getMessage());
                }
            }
        }
        print("Restored %d of %d image(s) into %s, by windows", written, files.size(), output);
    }

    private Mask mask(UnaryOperator<Mask> orientation) throws IOException {
        return ImageCodec.parseMask(rows, rectangle)
                .orElse(Mask.none())
                .plus(drawnMask(orientation));
    }

    private List<PictureFiles.Pair> files(SolverOptions options) throws IOException {
        PictureFiles found =
                new PictureFiles(Stream.concat(flagged.stream(), bare.stream()).toList(), maskFile);
        found.skipped()
                .forEach(
                        path ->
                                warn(
                                        path,
                                        "Skipped, as it is "
                                                + (Files.isDirectory(path)
                                                        ? "a folder"
                                                        : "no image")));
        List<String> extras = new ArrayList<>();
        IntStream.rangeClosed(1, options.samples()).forEach(n -> extras.add("-sample" + n));
        if (options.findsDamage()) {
            extras.add("-damage");
        }
        if (uncertainty) {
            extras.add("-uncertainty");
        }
        return found.pairs(output, extras);
    }

    private Mask drawnMask(UnaryOperator<Mask> orientation) throws IOException {
        Path file = maskFile;
        if (file == null) {
            return Mask.none();
        }
        try {
            Mask mask = orientation.apply(Mask.fromImage(ImageFiles.read(file)));
            mask.warnings().forEach(warning -> warn(file, warning));
            return mask;
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(file + ": " + e.getMessage(), e);
        }
    }

    private Optional<Job> read(PictureFiles.Pair files, ImageCodec codec, Mask mask) {
        try {
            Measurement measurement =
                    codec.encode(
                            new MaskedImage(ImageFiles.read(files.source()), mask)
                                    .withCondition(condition));
            codec.checkSomethingIsHidden(measurement);
            codec.faintness(measurement).ifPresent(warning -> warn(files.source(), warning));
            return Optional.of(new Job(files, measurement));
        } catch (IOException | IllegalArgumentException e) {
            fail(PictureFiles.show(files.source()) + ": " + e.getMessage());
            return Optional.empty();
        }
    }

    /** Reads what lies under a mask picture, which is needed to try that mask inverted. */
    private Measurement withHiddenValues(Job job, ImageCodec codec) {
        if (maskFile == null) {
            return job.measurement();
        }
        try {
            Measurement whole =
                    codec.encode(
                            new MaskedImage(ImageFiles.read(job.files().source()), Mask.none()));
            float[] values = whole.values();
            boolean[] opaque = whole.observed();
            for (int i = 0; i < values.length; i++) {
                values[i] = opaque[i] ? values[i] : Float.NaN;
            }
            return Measurement.of(values, job.measurement().observed()).withCondition(condition);
        } catch (IOException | IllegalArgumentException e) {
            // The file has changed since it was solved, which costs only this one test.
            return job.measurement();
        }
    }

    private void write(Job job, Posterior posterior, ImageCodec codec, Mask mask) {
        Path source = job.files().source();
        try {
            Inpainting result = codec.decode(job.measurement(), posterior);
            write(
                    job.files(),
                    codec.pastesFills()
                            ? codec.likeInput(
                                    new MaskedImage(ImageFiles.read(source), mask), result)
                            : result,
                    codec::damage);
            hidden.accept(100 * ImageCodec.hiddenShare(job.measurement()));
        } catch (IOException | IllegalArgumentException e) {
            fail(PictureFiles.show(source) + ": " + e.getMessage());
        }
    }

    private void write(
            PictureFiles.Pair files, Inpainting result, Function<Posterior, Image> painter)
            throws IOException {
        List<Image> damage =
                result.posterior().damage().length == 0
                        ? List.of()
                        : List.of(painter.apply(result.posterior()));
        List<Image> pictures =
                Stream.of(
                                List.of(result.restored()),
                                result.samples(),
                                damage,
                                List.of(result.uncertainty()))
                        .flatMap(List::stream)
                        .toList();
        List<Path> names = files.results();
        Files.createDirectories(
                PictureFiles.identity(names.get(0).toAbsolutePath().resolveSibling(".")));
        for (int i = 0; i < names.size(); i++) {
            AtomicFile.write(names.get(i), ImageFiles.toPng(pictures.get(i)));
        }
        float[] chances = result.posterior().damage();
        if (chances.length > 0) {
            print(
                    "%s: %.2f%% of the values were found damaged; long scratches and large blots"
                            + " may need a --mask",
                    PictureFiles.show(files.source()),
                    100.0
                            * IntStream.range(0, chances.length)
                                    .filter(i -> chances[i] > 0.5)
                                    .count()
                            / chances.length);
        }
        if (!result.posterior().note().isEmpty()) {
            warn(files.source(), result.posterior().note());
        }
    }

    private void warn(Path file, String warning) {
        complain(err(), "warning: " + PictureFiles.show(file) + ": " + warning);
    }

    private void report(int images, PoorFits poorFits) {
        if (hidden.getCount() == 0) {
            print("Wrote nothing for %d image(s)", images);
            return;
        }
        String least =
                hidden.getMin() < hidden.getMax()
                        ? String.format(Locale.ROOT, "%.1f%% to ", hidden.getMin())
                        : "";
        print(
                "Restored %d of %d image(s) into %s, with %s%.1f%% of the pixels hidden%s",
                hidden.getCount(), images, output, least, hidden.getMax(), Solves.clause(poorFits));
    }
}
