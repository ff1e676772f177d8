package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.binding.Argument;
import ai.djl.mlvamp.internal.binding.Arguments;
import ai.djl.mlvamp.internal.binding.ImageCodec;
import ai.djl.mlvamp.internal.binding.ProblemSetup;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.modality.cv.Image;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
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

    private static final int BLOCK = 128;
    private static final Pattern IMAGE_FILE =
            Pattern.compile("(?i)[^.].*\\.(png|jpe?g|bmp|gif|tiff?|webp|heic)");

    private record Job(Path source, Path target, Measurement measurement) {}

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
                    "White where observed, black where hidden. Transparent pixels are always"
                            + " hidden.")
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

    private final Set<String> notes = new HashSet<>();
    private int written;

    @Override
    protected void run() throws IOException, MalformedModelException {
        Arguments arguments = arguments();
        SolverOptions options =
                Flags.solverOptions(arguments).toBuilder().optSkipBadRows(true).build();
        if (uncertainty && arguments.text(Argument.SOLVER).orElse("").equalsIgnoreCase("adam")) {
            throw new IllegalArgumentException(
                    "Adam gives no uncertainty; leave --uncertainty out, or use another solver");
        }
        Optional<Mask> mask = mask();
        List<Map.Entry<Path, Path>> files =
                new ArrayList<>(targets(sources(), options.samples()).entrySet());
        try (InverseProblem problem = ProblemSetup.builder(load().generator(), arguments).build()) {
            problem.check(options);
            ImageCodec codec = new ImageCodec(problem, arguments);
            Progress progress = new ConsoleProgress(err(), "Inpainting", files.size());
            for (int first = 0; first < files.size(); first += BLOCK) {
                List<Job> jobs = new ArrayList<>();
                for (Map.Entry<Path, Path> file :
                        files.subList(first, Math.min(files.size(), first + BLOCK))) {
                    read(file.getKey(), codec, mask)
                            .ifPresent(
                                    measurement ->
                                            jobs.add(
                                                    new Job(
                                                            file.getKey(),
                                                            file.getValue(),
                                                            measurement)));
                }
                List<Posterior> results =
                        problem.solve(
                                jobs.stream().map(Job::measurement).toList(), options, progress);
                for (int i = 0; i < jobs.size(); i++) {
                    write(jobs.get(i), results.get(i), codec);
                }
            }
            progress.end();
        }
        print("Restored %d of %d image(s) into %s", written, files.size(), output);
    }

    private Optional<Mask> mask() throws IOException {
        Optional<Mask> typed = ImageCodec.parseMask(rows, rectangle);
        try {
            return maskFile == null
                    ? typed
                    : Optional.of(
                            Mask.fromImage(ImageFiles.read(maskFile))
                                    .plus(typed.orElse(Mask.none())));
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(maskFile + ": " + e.getMessage(), e);
        }
    }

    private List<Path> sources() throws IOException {
        Set<Path> sources = new LinkedHashSet<>();
        for (Path path : Stream.concat(flagged.stream(), bare.stream()).toList()) {
            if (!Files.isDirectory(path)) {
                sources.add(path);
                continue;
            }
            try (Stream<Path> listing = Files.list(path)) {
                listing.filter(
                                file ->
                                        IMAGE_FILE.matcher(file.getFileName().toString()).matches()
                                                && (maskFile == null
                                                        || !identity(file)
                                                                .equals(identity(maskFile))))
                        .sorted()
                        .forEach(sources::add);
            }
        }
        if (sources.isEmpty()) {
            throw new IllegalArgumentException(
                    "There are no images to restore; give PNG, JPEG or BMP files, or a folder of"
                            + " them");
        }
        return List.copyOf(sources);
    }

    /** Names each result, so that none overwrites an input or another result. */
    private Map<Path, Path> targets(List<Path> sources, int samples) throws IOException {
        boolean oneFile =
                !Files.isDirectory(output)
                        && IMAGE_FILE.matcher(String.valueOf(output.getFileName())).matches();
        if (oneFile
                ? sources.size() > 1 || !output.toString().toLowerCase(Locale.ROOT).endsWith(".png")
                : Files.isRegularFile(output)) {
            throw new IllegalArgumentException(
                    "--output must be a folder, or a .png file for a single image, but is "
                            + output);
        }
        Set<Path> inputs =
                Stream.concat(sources.stream(), Stream.ofNullable(maskFile))
                        .map(InpaintCommand::identity)
                        .collect(Collectors.toSet());
        Set<String> taken = new HashSet<>();
        Map<Path, Path> targets = new LinkedHashMap<>();
        for (Path source : sources) {
            String stem = String.valueOf(source.getFileName()).replaceFirst("\\.[^.]*$", "");
            Path target = oneFile ? output : output.resolve(stem + ".png");
            for (int copy = 2;
                    names(target, samples).stream()
                            .map(InpaintCommand::folded)
                            .anyMatch(taken::contains);
                    copy++) {
                target = output.resolve(stem + "-" + copy + ".png");
            }
            for (Path name : names(target, samples)) {
                taken.add(folded(name));
                if (inputs.contains(identity(name))) {
                    throw new IllegalArgumentException(
                            "The result "
                                    + name
                                    + " would overwrite an input; choose another --output");
                }
            }
            targets.put(source, target);
        }
        return targets;
    }

    /** Returns the files of one result: the picture, its samples, then its uncertainty. */
    private List<Path> names(Path target, int samples) {
        String stem = target.getFileName().toString().replaceFirst("\\.[^.]*$", "");
        List<Path> names = new ArrayList<>(List.of(target));
        IntStream.rangeClosed(1, samples)
                .forEach(n -> names.add(target.resolveSibling(stem + "-sample" + n + ".png")));
        if (uncertainty) {
            names.add(target.resolveSibling(stem + "-uncertainty.png"));
        }
        return names;
    }

    /** Some file systems ignore case. */
    private static String folded(Path path) {
        return path.toString().toLowerCase(Locale.ROOT);
    }

    private static Path identity(Path path) {
        try {
            return path.toRealPath();
        } catch (IOException e) {
            return path.toAbsolutePath().normalize();
        }
    }

    private Optional<Measurement> read(Path file, ImageCodec codec, Optional<Mask> mask) {
        try {
            Image image = ImageFiles.read(file);
            return Optional.of(
                    codec.encode(
                            new MaskedImage(image, mask.orElseGet(() -> codec.defaultMask(image)))
                                    .withCondition(condition)));
        } catch (IOException | IllegalArgumentException e) {
            fail(file + ": " + e.getMessage());
            return Optional.empty();
        }
    }

    private void write(Job job, Posterior posterior, ImageCodec codec) {
        try {
            Inpainting result = codec.decode(job.measurement(), posterior);
            List<Image> pictures =
                    Stream.of(
                                    List.of(result.restored()),
                                    result.samples(),
                                    List.of(result.uncertainty()))
                            .flatMap(List::stream)
                            .toList();
            List<Path> names = names(job.target(), result.samples().size());
            Files.createDirectories(identity(job.target().toAbsolutePath().resolveSibling(".")));
            for (int i = 0; i < names.size(); i++) {
                AtomicFile.write(names.get(i), ImageFiles.toPng(pictures.get(i)));
            }
            written++;
            if (!posterior.note().isEmpty() && notes.add(posterior.note())) {
                complain(err(), job.source() + ": " + posterior.note());
            }
        } catch (IOException | IllegalArgumentException e) {
            fail(job.source() + ": " + e.getMessage());
        }
    }
}
