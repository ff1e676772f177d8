package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.Flags;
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
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.table.Timeline;
import ai.djl.mlvamp.training.TrainedDecoder;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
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
        checkFlags(options());
        CsvTable.Outputs outputs = startOutputs(options().samples());
        Generator model = has("--model") ? generator() : null;
        long started = System.nanoTime();
        CsvTable.Summary done;
        if (series.isSeries(this)) {
            done = fillSeries(model, outputs);
        } else if (model == null) {
            done = trainAndFill(outputs);
        } else if (WindowedProblem.isForWindows(model)) {
            throw new IllegalArgumentException(
                    "This model is of windows, not of rows; for a series, add --time or --series");
        } else {
            done = fill(tableOptions.open(input, model, this), model, outputs);
        }
        for (AtomicFile file : files) {
            file.commit();
        }
        report(done, (System.nanoTime() - started) / 1e9, options().samples());
    }

    /** Finds the file's faults, and only then trains. */
    private CsvTable.Summary trainAndFill(CsvTable.Outputs outputs) throws IOException {
        var columns = CsvTable.readColumns(input, tableOptions.csv(this), options().seed());
        Timeline found = series.time == null ? Timeline.find(columns).orElse(null) : null;
        if (found != null) {
            series.time = found.time();
            series.group = found.group();
            String group = series.group == null ? "" : " --group " + series.group;
            String form =
                    "The rows are steps in time, as with --time %s%s; --time none takes them as"
                            + " unordered";
            say(form.formatted(series.time, group));
            return fillSeries(null, outputs);
        }
        tableOptions.select(columns.keySet());
        TableSchema schema = training.survey(columns, this);
        CsvTable table = tableOptions.open(input, schema, this);
        TrainedDecoder trained = training.trainer(this).train(columns, schema);
        print("%s", trained.report());
        if (savedModel != null) {
            OnnxExport.write(trained.generator(), savedModel);
        }
        return fill(table, trained.generator(), outputs);
    }

    private CsvTable.Summary fill(CsvTable table, Generator model, CsvTable.Outputs outputs)
            throws IOException {
        try (InverseProblem problem = ProblemSetup.builder(model, arguments()).build()) {
            return table.fill(problem, options(), outputs, progress("Imputing", table.rows()));
        }
    }

    private CsvTable.Summary fillSeries(@Nullable Generator model, CsvTable.Outputs outputs)
            throws IOException {
        CsvOptions csv = tableOptions.csv(this);
        CsvSeries file = training.series(input, series.time, series.group, csv, model, this);
        Progress progress = progress("Imputing", 1);
        if (savedModel != null) {
            OnnxExport.write(file.train(0, options(), progress), savedModel);
        }
        return file.fill(options(), outputs, series.addsRows, series.longestGap, progress);
    }

    private void report(CsvTable.Summary done, double seconds, int samples) {
        warn(input, done.warnings());
        if (!done.training().isEmpty()) {
            print("%s", Flags.spell(done.training()));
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
            guard.claim(target);
        }
        AtomicFile file = closing(new AtomicFile(target));
        files.add(file);
        return file.stream();
    }

    private void checkFlags(SolverOptions options) {
        if (options.method() == SolverOptions.Method.ADAM) {
            refuse("needs an uncertainty, which Adam lacks", "--std-output", "--interval-output");
        }
        if (!options.findsDamage()) {
            refuse("needs --find-damage", "--damage-output", "--repair");
        }
        if (options.samples() > MOST_SAMPLES) {
            throw new IllegalArgumentException(
                    "Each sample is a file, so the limit of --samples is " + MOST_SAMPLES);
        }
        if (has("--model")) {
            refuse(
                    "is for training, and not for --model",
                    "--save-model",
                    "--types",
                    "--max-steps");
        } else {
            arguments().refuse("needs --model", EnumSet.range(Argument.LAYERS, Argument.NOISE_STD));
        }
    }
}
