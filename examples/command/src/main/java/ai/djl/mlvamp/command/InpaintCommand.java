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
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.modality.cv.Image;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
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

    /** Pictures wait to be solved together until they hold this many pixels. */
    private static final long BLOCK_PIXELS = 16 << 20;

    private record Job(PictureFiles.Pair files, Request<Inpainting> request) {
        Measurement measurement() {
            return request.measurements().get(0);
        }
    }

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
        SolverOptions options = options().toBuilder().optSkipBadRows(true).build();
        if (uncertainty && options.method() == SolverOptions.Method.ADAM) {
            throw new IllegalArgumentException(
                    "Adam gives no uncertainty; leave --uncertainty out, or use another solver");
        }
        if (maskFile == null && arguments.isSet(Argument.INVERT_MASK)) {
            throw new IllegalArgumentException(
                    "There is no mask picture to invert; give --mask, or leave invertMask out");
        }
        List<PictureFiles.Pair> files = files(options);
        try (Setup setup = Setup.of(load().generator(), arguments, options)) {
            ImageCodec codec = new ImageCodec(setup);
            Mask mask =
                    ImageCodec.parseMask(rows, rectangle)
                            .orElse(Mask.none())
                            .plus(drawnMask(codec));
            Progress progress = new ConsoleProgress(err(), "Inpainting", files.size());
            PoorFits poorFits =
                    new PoorFits(setup.problem, options, arguments.isSet(Argument.INVERT_MASK));
            for (Iterator<PictureFiles.Pair> rest = files.iterator(); rest.hasNext(); ) {
                List<Job> jobs = read(rest, Solves.blockSize(setup), codec, mask);
                List<Measurement> measurements = jobs.stream().map(Job::measurement).toList();
                Iterator<Posterior> results =
                        setup.inverter.solve(measurements, options, progress).iterator();
                for (Job job : jobs) {
                    Posterior posterior = results.next();
                    write(job, posterior, codec);
                    // A diagnosis needs rows of the generator's own size.
                    if (!setup.slides()) {
                        poorFits.add(
                                PictureFiles.show(job.files().source()),
                                posterior,
                                () -> toDiagnose(job.measurement()));
                    }
                }
            }
            progress.end();
            poorFits.warnings("image").forEach(warning -> complain(err(), warning));
            report(files.size(), poorFits);
        }
    }

    private List<PictureFiles.Pair> files(SolverOptions options) throws IOException {
        PictureFiles found =
                new PictureFiles(Stream.concat(flagged.stream(), bare.stream()).toList(), maskFile);
        for (Path path : found.skipped()) {
            warn(path, "Skipped, as it is " + (Files.isDirectory(path) ? "a folder" : "no image"));
        }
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

    private Mask drawnMask(ImageCodec codec) throws IOException {
        Path file = maskFile;
        if (file == null) {
            return Mask.none();
        }
        try {
            Mask mask = codec.oriented(Mask.fromImage(ImageFiles.read(file)));
            mask.warnings().forEach(warning -> warn(file, warning));
            return mask;
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(file + ": " + e.getMessage(), e);
        }
    }

    /** Reads the next block of pictures, and reports those that are bad. */
    private List<Job> read(
            Iterator<PictureFiles.Pair> rest, int most, ImageCodec codec, Mask mask) {
        List<Job> jobs = new ArrayList<>();
        long pixels = 0;
        while (rest.hasNext() && jobs.size() < most && pixels < BLOCK_PIXELS) {
            PictureFiles.Pair files = rest.next();
            try {
                Image image = ImageFiles.read(files.source());
                Job job =
                        new Job(
                                files,
                                codec.read(new MaskedImage(image, mask).withCondition(condition)));
                codec.checkSomethingIsHidden(job.measurement());
                jobs.add(job);
                pixels += (long) image.getWidth() * image.getHeight();
            } catch (IOException | IllegalArgumentException e) {
                fail(PictureFiles.show(files.source()) + ": " + e.getMessage());
            }
        }
        return jobs;
    }

    /** Only a mask picture can be inverted, so without one a diagnosis sees no hidden values. */
    private Measurement toDiagnose(Measurement measurement) {
        float[] values = measurement.values();
        boolean[] observed = measurement.observed();
        for (int i = 0; maskFile == null && i < values.length; i++) {
            values[i] = observed[i] ? values[i] : Float.NaN;
        }
        return Measurement.of(values, observed).withCondition(condition);
    }

    private void write(Job job, Posterior posterior, ImageCodec codec) {
        Path source = job.files().source();
        float[] chances = posterior.damage();
        try {
            Inpainting result =
                    job.request()
                            .reply()
                            .from(List.of(posterior), (topic, text) -> warn(source, text));
            List<Image> pictures = new ArrayList<>(List.of(result.restored()));
            pictures.addAll(result.samples());
            if (chances.length > 0) {
                pictures.add(codec.damage(job.measurement(), posterior));
            }
            pictures.add(result.uncertainty());
            List<Path> names = job.files().results();
            Files.createDirectories(
                    PictureFiles.identity(names.get(0).toAbsolutePath().resolveSibling(".")));
            for (int i = 0; i < names.size(); i++) {
                AtomicFile.write(names.get(i), ImageFiles.toPng(pictures.get(i)));
            }
        } catch (IOException | IllegalArgumentException e) {
            fail(PictureFiles.show(source) + ": " + e.getMessage());
            return;
        }
        hidden.accept(100 * ImageCodec.hiddenShare(job.measurement()));
        if (chances.length > 0) {
            long damaged = IntStream.range(0, chances.length).filter(i -> chances[i] > 0.5).count();
            print(
                    "%s: %.2f%% of the values were found damaged; long scratches and large blots"
                            + " may need a --mask",
                    PictureFiles.show(source), 100.0 * (double) damaged / chances.length);
        }
        if (!posterior.note().isEmpty()) {
            warn(source, posterior.note());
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
