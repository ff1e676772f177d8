package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvSeries;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.Timeline;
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
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Streams a CSV file to a copy whose gaps are filled. */
@Command(
        name = "impute",
        description = "Fills the gaps in a CSV table, with a model or by training one.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class ImputeCommand extends ModelCommand {
    private static final int MOST_SAMPLES = 200;

    /** A table or a series that is ready to be filled. */
    private interface Filling {
        CsvTable.Summary to(CsvTable.Outputs outputs, Progress progress) throws IOException;
    }

    private final List<AtomicFile> files = new ArrayList<>();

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
        SolverOptions options = options();
        checkFlags(arguments, options);
        try {
            CsvTable.Outputs outputs = startOutputs(options.samples());
            Generator model = trains() ? null : load().generator();
            Filling filling = series.isSeries() ? series(model, options) : table(model, options);
            long started = System.nanoTime();
            Progress progress = new ConsoleProgress(err(), "Imputing", 1);
            CsvTable.Summary done;
            try {
                done = filling.to(outputs, progress);
            } finally {
                progress.end();
            }
            for (AtomicFile file : files) {
                file.commit();
            }
            report(done, (System.nanoTime() - started) / 1e9, options.samples());
        } finally {
            for (AtomicFile file : files) {
                file.close();
            }
        }
    }

    private boolean trains() {
        return !spec().commandLine().getParseResult().hasMatchedOption("--model");
    }

    private boolean skipsBadRows() {
        return arguments().isSet(Argument.SKIP_BAD_ROWS);
    }

    private Filling table(@Nullable Generator model, SolverOptions options) throws IOException {
        if (model == null) {
            long seed = arguments().seed();
            CsvOptions csv = tableOptions.csv(skipsBadRows());
            Map<String, List<@Nullable Object>> columns = CsvTable.readColumns(input, csv, seed);
            Optional<Timeline> found =
                    series.time == null ? Timeline.find(columns) : Optional.empty();
            if (found.isPresent()) {
                series.time = found.get().time();
                series.group = found.get().group();
                String group = series.group == null ? "" : " --group " + series.group;
                complain(
                        err(),
                        "The rows are steps in time, as with --time "
                                + series.time
                                + group
                                + "; --time none takes them as unordered");
                return series(null, options);
            }
            DecoderTrainer.Builder trainer = training.builder(err()).optSeed(Long.hashCode(seed));
            trainer.optThreads(options.threads()).optFindDamage(options.findsDamage());
            RowTrainingOptions.Trained trained =
                    training.train(trainer.build(), input, tableOptions, csv, columns, err());
            print("%s", trained.decoder().report());
            if (savedModel != null) {
                OnnxExport.write(trained.decoder().generator(), savedModel);
            }
            return filling(trained.table(), trained.decoder().generator(), options);
        }
        if (WindowedProblem.isForWindows(model)) {
            throw new IllegalArgumentException(
                    "This model is of windows, not of rows; for a series, add --time or --series");
        }
        CsvTable table = tableOptions.open(input, model, skipsBadRows());
        warn(table.warnings());
        return filling(table, model, options);
    }

    private Filling filling(CsvTable table, Generator model, SolverOptions options) {
        return (outputs, progress) -> {
            try (InverseProblem problem = ProblemSetup.builder(model, arguments()).build()) {
                progress.reset("Imputing", table.rows());
                return table.fill(problem, options, outputs, progress);
            }
        };
    }

    private Filling series(@Nullable Generator model, SolverOptions options) throws IOException {
        CsvSeries file =
                SeriesOptions.open(
                        input,
                        series.time,
                        series.group,
                        training,
                        tableOptions,
                        skipsBadRows(),
                        model,
                        err());
        int longestGap = Objects.requireNonNullElse(series.longestGap, Integer.MAX_VALUE);
        return (outputs, progress) -> {
            if (savedModel != null) {
                OnnxExport.write(file.train(0, options, progress), savedModel);
            }
            return file.fill(options, outputs, series.addsRows, longestGap, progress);
        };
    }

    private void report(CsvTable.Summary done, double seconds, int samples) {
        warn(done.warnings());
        if (!done.training().isEmpty()) {
            print("%s", withFlags(done.training()));
        }
        String beside = samples == 0 ? "" : " and " + samples + " sample(s) beside it";
        print(
                "Filled %d gap(s) in %d row(s) in %.1f s; %d row(s) fit poorly. Wrote %s%s",
                done.gaps(), done.rows(), seconds, done.poorRows(), output, beside);
    }

    /** Finds outputs that clash or cannot be written, before any time is spent. */
    private CsvTable.Outputs startOutputs(int draws) throws IOException {
        if (savedModel != null) {
            new AtomicFile(savedModel).close();
        }
        List<OutputStream> samples = new ArrayList<>();
        for (int n = 1; n <= draws; n++) {
            samples.add(start(output, "-sample" + n));
        }
        return new CsvTable.Outputs(
                start(output, ""),
                stdOutput == null ? null : start(stdOutput, ""),
                report == null ? null : start(report, ""),
                samples,
                intervalOutput == null ? null : start(intervalOutput, "-lower"),
                intervalOutput == null ? null : start(intervalOutput, "-upper"),
                damageOutput == null ? null : start(damageOutput, ""),
                repairs);
    }

    /** Starts a file, with a suffix on its name. It is moved into place only once all are whole. */
    private OutputStream start(Path path, String suffix) throws IOException {
        String name = String.valueOf(path.getFileName());
        int dot = name.lastIndexOf('.') > 0 ? name.lastIndexOf('.') : name.length();
        Path target = path.resolveSibling(name.substring(0, dot) + suffix + name.substring(dot));
        if (!suffix.isEmpty()) {
            claim(target);
        }
        AtomicFile file = new AtomicFile(target);
        files.add(file);
        return file.stream();
    }

    private void checkFlags(Arguments arguments, SolverOptions options) {
        if ((stdOutput != null || intervalOutput != null)
                && options.method() == SolverOptions.Method.ADAM) {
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
        if (!trains() && (savedModel != null || training.isUsed())) {
            throw new IllegalArgumentException(
                    "--save-model, --types and --max-steps are for training; leave them out, or"
                            + " leave --model out");
        }
        for (Argument argument : Argument.values()) {
            if (trains() && arguments.has(argument) && argument.group() != Argument.Group.SOLVER) {
                throw new IllegalArgumentException(
                        argument.flag() + " describes a model; give --model, or leave it out");
            }
        }
    }

    private void warn(List<String> warnings) {
        warnings.forEach(warning -> complain(err(), "warning: " + input + ": " + warning));
    }
}
