package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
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
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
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

    /** A picture that has been read, and the files of its result. */
    private record Job(Path source, List<Path> results, Request<Inpainting> request) {}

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
        SolverOptions options = options().toBuilder().optSkipBadRows(true).build();
        if (options.method() == SolverOptions.Method.ADAM) {
            refuse("is not given by Adam", "--uncertainty");
        }
        if (maskFile == null && arguments().isSet(Argument.INVERT_MASK)) {
            refuse("needs a --mask", "--invert-mask");
        }
        Map<Path, List<Path>> files = files(options);
        try (Setup setup = new Setup(generator(), arguments(), options)) {
            ImageCodec.check(setup);
            Mask mask = ImageCodec.parseMask(rows, rectangle).plus(drawnMask());
            Progress progress = progress("Inpainting", files.size());
            PoorFits poorFits = new PoorFits(setup.problem, options);
            for (var rest = files.entrySet().iterator(); rest.hasNext(); ) {
                List<Job> jobs = read(rest, setup, mask);
                var results = Request.solve(jobs.stream().map(Job::request).toList(), progress);
                for (int n = 0; n < jobs.size(); n++) {
                    write(jobs.get(n), results.get(n), poorFits);
                }
            }
            poorFits.warnings("image").forEach(this::say);
            report(files.size(), poorFits);
        }
    }

    private Map<Path, List<Path>> files(SolverOptions options) throws IOException {
        List<Path> inputs = Stream.concat(flagged.stream(), bare.stream()).toList();
        List<String> extras = new ArrayList<>();
        IntStream.rangeClosed(1, options.samples()).forEach(n -> extras.add("-sample" + n));
        if (options.findsDamage()) {
            extras.add("-damage");
        }
        if (uncertainty) {
            extras.add("-uncertainty");
        }
        Consumer<Path> skipped =
                file -> warn(PictureFiles.show(file), List.of("Skipped, as it is no image"));
        var files = new PictureFiles(inputs, maskFile, skipped).results(output, extras);
        files.keySet().forEach(guard::protect);
        for (Path result : files.values().stream().flatMap(List::stream).toList()) {
            if (!result.equals(output)) {
                guard.claim(result);
                if (Files.exists(result) && !ImageFiles.isOurs(result)) {
                    String form =
                            "The result %s would replace a file that is no result of ours; move"
                                    + " that file, or choose another --output";
                    throw new IllegalArgumentException(form.formatted(PictureFiles.show(result)));
                }
            }
        }
        return files;
    }

    private Mask drawnMask() throws IOException {
        try {
            return maskFile == null ? Mask.none() : Mask.fromImage(ImageFiles.read(maskFile));
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(maskFile + ": " + e.getMessage(), e);
        }
    }

    /** Reads the next block of pictures, and reports those that are bad. */
    private List<Job> read(Iterator<Map.Entry<Path, List<Path>>> rest, Setup setup, Mask mask) {
        List<Job> jobs = new ArrayList<>();
        long pixels = 0;
        while (rest.hasNext() && jobs.size() < Solves.blockSize(setup) && pixels < BLOCK_PIXELS) {
            Map.Entry<Path, List<Path>> files = rest.next();
            try {
                Image image = ImageFiles.read(files.getKey());
                MaskedImage input = new MaskedImage(image, mask).withCondition(condition);
                var request = ImageCodec.checkSomethingIsHidden(ImageCodec.read(setup, input));
                jobs.add(new Job(files.getKey(), files.getValue(), request));
                pixels += (long) image.getWidth() * image.getHeight();
            } catch (IOException | IllegalArgumentException e) {
                fail(PictureFiles.show(files.getKey()) + ": " + e.getMessage());
            }
        }
        return jobs;
    }

    /** What was decided about the mask is said once, however many pictures it serves. */
    private void note(Path source, String topic, String text) {
        Path mask = topic.equals(ImageCodec.MASK_TOPIC) ? maskFile : null;
        if (mask == null || maskNotes.add(text)) {
            say("note: " + PictureFiles.show(mask == null ? source : mask) + ": " + text);
        }
    }

    private void write(Job job, Request.Solved<Inpainting> solved, PoorFits poorFits) {
        String name = PictureFiles.show(job.source);
        Measurement row = solved.request().measurements().get(0);
        Posterior posterior = solved.posteriors().get(0);
        poorFits.add(name, posterior, row);
        boolean searched = solved.request().setup().options.findsDamage();
        try {
            Inpainting result = solved.output((topic, text) -> note(job.source, topic, text));
            List<Image> pictures = new ArrayList<>(List.of(result.restored()));
            pictures.addAll(result.samples());
            if (searched) {
                pictures.add(ImageCodec.damage(solved));
            }
            pictures.add(result.uncertainty());
            Path folder = job.results.get(0).toAbsolutePath().getParent();
            if (folder != null && !Files.isDirectory(folder)) {
                Files.createDirectories(folder);
            }
            for (int i = 0; i < job.results.size(); i++) {
                AtomicFile.write(job.results.get(i), ImageFiles.toPng(pictures.get(i)));
            }
        } catch (IOException | IllegalArgumentException e) {
            fail(name + ": " + e.getMessage());
            return;
        }
        hidden.accept(100 * ImageCodec.hiddenShare(row));
        if (searched) {
            double damaged =
                    IntStream.range(0, row.size()).filter(i -> posterior.damage(i) > 0.5).count();
            print(
                    "%s: %.2f%% of the values were found damaged; long scratches and large blots"
                            + " may need a --mask",
                    name, 100 * damaged / row.size());
        }
        warn(name, posterior.note().lines().toList());
    }

    private void report(int images, PoorFits poorFits) {
        if (hidden.getCount() == 0) {
            print("Wrote nothing for %d image(s)", images);
            return;
        }
        String least = String.format(Locale.ROOT, "%.1f%% to ", hidden.getMin());
        print(
                "Restored %d of %d image(s) into %s, with %s%.1f%% of the pixels hidden%s",
                hidden.getCount(),
                images,
                output,
                hidden.getMin() < hidden.getMax() ? least : "",
                hidden.getMax(),
                Solves.clause(poorFits));
    }
}
