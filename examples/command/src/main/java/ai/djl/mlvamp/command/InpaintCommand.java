package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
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
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Restores image files. A bad file is reported, and the others are still written. */
@Command(name = "inpaint", description = "Restores image files, or folders of them.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class InpaintCommand extends ModelCommand {

    /** Pictures wait to be solved together until they hold this many pixels. */
    private static final long BLOCK_PIXELS = 16 << 20;

    private record Job(PictureFiles.Pair files, Request<Inpainting> request) {}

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
                    "A picture with the holes painted on any plain or transparent background.")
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

    private final Set<String> maskNotes = new HashSet<>();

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
            Mask mask = ImageCodec.parseMask(rows, rectangle).orElse(Mask.none()).plus(drawnMask());
            Progress progress = new ConsoleProgress(err(), "Inpainting", files.size());
            PoorFits poorFits = new PoorFits(setup.problem, options);
            for (Iterator<PictureFiles.Pair> rest = files.iterator(); rest.hasNext(); ) {
                List<Job> jobs = read(rest, Solves.blockSize(setup), codec, mask);
                List<Request<Inpainting>> requests = jobs.stream().map(Job::request).toList();
                List<Request.Solved<Inpainting>> results = Request.solve(requests, setup, progress);
                for (int n = 0; n < jobs.size(); n++) {
                    PictureFiles.Pair pair = jobs.get(n).files();
                    Request.Solved<Inpainting> solved = results.get(n);
                    write(pair, solved);
                    Measurement row = solved.request().measurements().get(0);
                    poorFits.add(PictureFiles.show(pair.source()), solved.posteriors().get(0), row);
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
        found.sources().forEach(this::protect);
        List<PictureFiles.Pair> pairs = found.pairs(output, extras);
        for (PictureFiles.Pair pair : pairs) {
            for (Path result : pair.results()) {
                if (result.equals(output)) {
                    continue;
                }
                claim(result);
                if (Files.exists(result) && !ImageFiles.isOurs(result)) {
                    throw new IllegalArgumentException(
                            "The result "
                                    + PictureFiles.show(result)
                                    + " would replace a file that is no result of ours; move that"
                                    + " file, or choose another --output");
                }
            }
        }
        return pairs;
    }

    private Mask drawnMask() throws IOException {
        Path file = maskFile;
        if (file == null) {
            return Mask.none();
        }
        try {
            return Mask.fromImage(ImageFiles.read(file));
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
                codec.checkSomethingIsHidden(job.request());
                jobs.add(job);
                pixels += (long) image.getWidth() * image.getHeight();
            } catch (IOException | IllegalArgumentException e) {
                fail(PictureFiles.show(files.source()) + ": " + e.getMessage());
            }
        }
        return jobs;
    }

    /** What was decided about the mask is said once, however many pictures it serves. */
    private void note(Path source, String topic, String text) {
        Path mask = topic.equals(ImageCodec.MASK_TOPIC) ? maskFile : null;
        if (mask == null || maskNotes.add(text)) {
            complain(
                    err(),
                    "note: " + PictureFiles.show(mask == null ? source : mask) + ": " + text);
        }
    }

    private void write(PictureFiles.Pair files, Request.Solved<Inpainting> solved) {
        Path source = files.source();
        Measurement measurement = solved.request().measurements().get(0);
        Posterior posterior = solved.posteriors().get(0);
        boolean searched = solved.setup().options.findsDamage();
        try {
            Inpainting result = solved.output((topic, text) -> note(source, topic, text));
            List<Image> pictures = new ArrayList<>(List.of(result.restored()));
            pictures.addAll(result.samples());
            if (searched) {
                pictures.add(new ImageCodec(solved.setup()).damage(measurement, posterior));
            }
            pictures.add(result.uncertainty());
            List<Path> names = files.results();
            Path folder = names.get(0).toAbsolutePath().getParent();
            if (folder != null && !Files.isDirectory(folder)) {
                Files.createDirectories(folder);
            }
            for (int i = 0; i < names.size(); i++) {
                AtomicFile.write(names.get(i), ImageFiles.toPng(pictures.get(i)));
            }
        } catch (IOException | IllegalArgumentException e) {
            fail(PictureFiles.show(source) + ": " + e.getMessage());
            return;
        }
        hidden.accept(100 * ImageCodec.hiddenShare(measurement));
        if (searched) {
            long damaged =
                    IntStream.range(0, measurement.size())
                            .filter(i -> posterior.damage(i) > 0.5)
                            .count();
            print(
                    "%s: %.2f%% of the values were found damaged; long scratches and large blots"
                            + " may need a --mask",
                    PictureFiles.show(source), 100.0 * (double) damaged / measurement.size());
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
