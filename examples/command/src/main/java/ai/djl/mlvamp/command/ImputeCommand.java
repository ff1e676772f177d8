package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.CsvSeries;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Streams a CSV file to a copy whose gaps are filled. */
@Command(
        name = "impute",
        description = "Fills the gaps in a CSV table, with a model or by training one.",
        modelTransformer = Flags.ForTables.class)
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class ImputeCommand extends ModelCommand {
    private static final int MOST_SAMPLES = 200;

    @Option(
            names = "--input",
            required = true,
            paramLabel = "T.csv",
            description = "The table. Empty cells, NA, N/A, NaN, null and ? are gaps.")
    Path input;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.csv",
            description = "Where the filled table goes.")
    Path output;

    @Option(
            names = "--std-output",
            paramLabel = "S.csv",
            description =
                    "Where each number's standard deviation, and the chance that each label is"
                            + " wrong, go.")
    @Nullable Path stdOutput;

    @Option(
            names = "--interval-output",
            paramLabel = "I.csv",
            description =
                    "Writes the ends of each filled number's 90%% interval to I-lower.csv and"
                            + " I-upper.csv.")
    @Nullable Path intervalOutput;

    @Option(
            names = "--damage-output",
            paramLabel = "D.csv",
            description =
                    "With --find-damage, where each number's probability of being wrong goes.")
    @Nullable Path damageOutput;

    @Option(
            names = "--repair",
            description = "With --find-damage, replaces the numbers that are probably wrong.")
    boolean repairs;

    @Option(
            names = "--report",
            paramLabel = "R.csv",
            description =
                    "Where a list of the rows that fit poorly, hold damage or were not filled"
                            + " goes.")
    @Nullable Path report;

    @Option(
            names = "--save-model",
            paramLabel = "M.onnx",
            description = "Where the trained model goes, to fill later tables with.")
    @Nullable Path savedModel;

    @Mixin SeriesOptions series;
    @Mixin TableOptions tableOptions;

    @Mixin RowTrainingOptions training;

    @Override
    protected void run() throws IOException, MalformedModelException {
        Arguments arguments = arguments();
        SolverOptions options = Flags.solverOptions(arguments);
        boolean trains = !spec().commandLine().getParseResult().hasMatchedOption("--model");
        checkFlags(arguments, options, trains);
        checkOutputs(options, trains ? null : modelPath());
        boolean skipBadRows = arguments.flag(Argument.SKIP_BAD_ROWS).orElse(false);
        if (series.isSeries()) {
            fillSeries(options, skipBadRows, trains);
            return;
        }
        RowTrainingOptions.Trained trained = trains ? train(arguments, options, skipBadRows) : null;
        Generator generator = trained == null ? load().generator() : trained.decoder().generator();
        if (WindowedProblem.isForWindows(generator)) {
            throw new IllegalArgumentException(
                    "This model is of windows, not of rows; for a series, add --time or --series");
        }
        try (InverseProblem problem = ProblemSetup.builder(generator, arguments).build()) {
            TableSchema.checkDirect(problem);
            problem.check(options);
            CsvTable table =
                    trained == null
                            ? tableOptions.open(input, generator, skipBadRows)
                            : trained.table();
            warn(trains ? List.of() : table.warnings());
            fill(table, problem, options);
        }
    }

    private RowTrainingOptions.Trained train(
            Arguments arguments, SolverOptions options, boolean skipBadRows) throws IOException {
        DecoderTrainer trainer =
                training.builder(err())
                        .optSeed(Long.hashCode(arguments.seed()))
                        .optThreads(options.threads())
                        .optFindDamage(options.findsDamage())
                        .build();
        RowTrainingOptions.Trained trained =
                training.train(trainer, input, tableOptions, skipBadRows, arguments.seed(), err());
        print("%s", trained.decoder().report());
        if (savedModel != null) {
            OnnxExport.write(trained.decoder().generator(), savedModel);
        }
        return trained;
    }

    private void fillSeries(SolverOptions options, boolean skipBadRows, boolean trains)
            throws IOException, MalformedModelException {
        Progress progress = new ConsoleProgress(err(), "Imputing", 1);
        CsvSeries file =
                SeriesOptions.open(
                        input,
                        series.time,
                        series.group,
                        training,
                        tableOptions,
                        skipBadRows,
                        trains ? null : load().generator(),
                        err());
        if (savedModel != null) {
            OnnxExport.write(file.train(0, options, progress), savedModel);
        }
        int warned = file.warnings().size();
        String summary =
                write(
                        options,
                        progress,
                        outputs ->
                                file.fill(
                                        options,
                                        outputs,
                                        series.addsRows,
                                        Objects.requireNonNullElse(
                                                series.longestGap, Integer.MAX_VALUE),
                                        progress));
        warn(file.warnings().subList(warned, file.warnings().size()));
        print("%s. Wrote %s", summary, output);
    }

    private interface Writing<T> {
        T to(CsvTable.Outputs outputs) throws IOException;
    }

    /** Has the outputs written, and moves them into place only if all were. */
    private <T> T write(SolverOptions options, Progress progress, Writing<T> writing)
            throws IOException {
        List<AtomicFile> files = new ArrayList<>();
        try {
            List<OutputStream> samples = new ArrayList<>();
            for (Path file : samplePaths(options)) {
                samples.add(start(file, files));
            }
            List<Path> ends = intervalPaths();
            T result =
                    writing.to(
                            new CsvTable.Outputs(
                                    start(output, files),
                                    stdOutput == null ? null : start(stdOutput, files),
                                    report == null ? null : start(report, files),
                                    samples,
                                    ends.isEmpty() ? null : start(ends.get(0), files),
                                    ends.isEmpty() ? null : start(ends.get(1), files),
                                    damageOutput == null ? null : start(damageOutput, files),
                                    repairs));
            for (AtomicFile file : files) {
                file.commit();
            }
            return result;
        } finally {
            progress.end();
            for (AtomicFile file : files) {
                file.close();
            }
        }
    }

    private void fill(CsvTable table, InverseProblem problem, SolverOptions options)
            throws IOException {
        long started = System.nanoTime();
        Progress progress = new ConsoleProgress(err(), "Imputing", table.rows());
        CsvTable.Summary summary =
                write(
                        options,
                        progress,
                        outputs -> table.fill(problem, options, outputs, progress));
        warn(summary.warnings());
        print(
                "Filled %d gap(s) in %d row(s) in %.1f s; %d row(s) fit poorly. Wrote %s%s",
                summary.gaps(),
                table.rows(),
                (System.nanoTime() - started) / 1e9,
                summary.poorRows(),
                output,
                options.samples() == 0 ? "" : " and " + options.samples() + " sample(s) beside it");
    }

    private static OutputStream start(Path target, List<AtomicFile> files) throws IOException {
        AtomicFile file = new AtomicFile(target);
        files.add(file);
        return file.stream();
    }

    private List<Path> samplePaths(SolverOptions options) {
        return IntStream.rangeClosed(1, options.samples())
                .mapToObj(n -> withSuffix(output, "-sample" + n))
                .toList();
    }

    private List<Path> intervalPaths() {
        return intervalOutput == null
                ? List.of()
                : List.of(
                        withSuffix(intervalOutput, "-lower"), withSuffix(intervalOutput, "-upper"));
    }

    private static Path withSuffix(Path file, String suffix) {
        String name = String.valueOf(file.getFileName());
        int dot = name.lastIndexOf('.') > 0 ? name.lastIndexOf('.') : name.length();
        return file.resolveSibling(name.substring(0, dot) + suffix + name.substring(dot));
    }

    private void checkFlags(Arguments arguments, SolverOptions options, boolean trains) {
        if ((stdOutput != null || intervalOutput != null)
                && arguments.text(Argument.SOLVER).orElse("").equalsIgnoreCase("adam")) {
            throw new IllegalArgumentException(
                    "Adam gives no uncertainty; leave --std-output and --interval-output out, or"
                            + " use another solver");
        }
        if ((damageOutput != null || repairs) && !options.findsDamage()) {
            throw new IllegalArgumentException("--damage-output and --repair need --find-damage");
        }
        if (options.samples() > MOST_SAMPLES) {
            throw new IllegalArgumentException(
                    "Each sample is a file, so the limit of --samples is " + MOST_SAMPLES);
        }
        if (!trains && (savedModel != null || training.isUsed())) {
            throw new IllegalArgumentException(
                    "--save-model, --types and --max-steps are for training; leave them out, or"
                            + " leave --model out");
        }
        for (Argument argument : Argument.values()) {
            if (trains && arguments.has(argument) && argument.group() != Argument.Group.SOLVER) {
                throw new IllegalArgumentException(
                        argument.flag() + " describes a model; give --model, or leave it out");
            }
        }
    }

    /** Finds outputs that clash or cannot be written, before any time is spent. */
    private void checkOutputs(SolverOptions options, @Nullable Path model) throws IOException {
        Set<Path> taken = new HashSet<>();
        for (Path file :
                Stream.concat(
                                Stream.of(output, stdOutput, damageOutput, report, savedModel)
                                        .filter(Objects::nonNull),
                                Stream.concat(
                                        samplePaths(options).stream(), intervalPaths().stream()))
                        .toList()) {
            checkDistinct(file, input, model);
            new AtomicFile(file).close();
            Path folder = PictureFiles.identity(file.toAbsolutePath().resolveSibling("."));
            if (!taken.add(
                    PictureFiles.identity(folder.resolve(String.valueOf(file.getFileName()))))) {
                throw new IllegalArgumentException(
                        file + " is named for two outputs; give each its own file");
            }
        }
    }

    private void warn(List<String> warnings) {
        warnings.forEach(warning -> complain(err(), "warning: " + input + ": " + warning));
    }
}
