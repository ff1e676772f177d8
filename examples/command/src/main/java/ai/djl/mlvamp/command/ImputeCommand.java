package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.table.Imputation;
import ai.djl.mlvamp.command.table.Table;
import ai.djl.mlvamp.command.table.TableOptions;
import ai.djl.mlvamp.command.table.TableWriter;
import ai.djl.mlvamp.internal.table.TableModel;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Streams a CSV file to a copy whose gaps are filled. */
@Command(
        name = "impute",
        description = "Fills the gaps in a CSV table.",
        modelTransformer = Flags.ForTables.class)
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class ImputeCommand extends ModelCommand {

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
            description = "Where each cell's standard deviation goes, in the same layout.")
    @Nullable Path stdOutput;

    @Option(
            names = "--report",
            paramLabel = "R.csv",
            description = "Where a list of the rows that fit poorly, or were not filled, goes.")
    @Nullable Path report;

    @Mixin TableOptions tableOptions;

    @Override
    protected void run() throws IOException, MalformedModelException {
        checkOutputs();
        Arguments arguments = arguments();
        SolverOptions options = Flags.solverOptions(arguments);
        if (stdOutput != null
                && arguments.text(Argument.SOLVER).orElse("").equalsIgnoreCase("adam")) {
            throw new IllegalArgumentException(
                    "Adam gives no uncertainty; leave --std-output out, or use another solver");
        }
        if (options.samples() > 0) {
            throw new IllegalArgumentException(
                    "A table has no room for samples; leave --samples out, or use invert");
        }
        try (InverseProblem problem = ProblemSetup.builder(load().generator(), arguments).build()) {
            TableModel.checkDirect(problem.operator().isPresent(), problem.likelihood().kind());
            problem.check(options);
            Table table =
                    Table.open(
                            input,
                            problem.generator(),
                            tableOptions,
                            arguments.flag(Argument.SKIP_BAD_ROWS).orElse(false));
            warn(table.warnings());
            fill(table, problem, options);
        }
    }

    private void fill(Table table, InverseProblem problem, SolverOptions options)
            throws IOException {
        long started = System.nanoTime();
        Progress progress = new ConsoleProgress(err(), "Imputing", table.rows());
        try (TableWriter filled = new TableWriter(table, output);
                TableWriter std = stdOutput == null ? null : new TableWriter(table, stdOutput);
                TableWriter notes = report == null ? null : new TableWriter(table, report)) {
            Imputation imputation =
                    new Imputation(
                            problem, options, new Imputation.Outputs(filled, std, notes), progress);
            try {
                imputation.run(table);
            } finally {
                progress.end();
            }
            warn(imputation.warnings());
            print(
                    "Filled %d gap(s) in %d row(s) in %.1f s; %d row(s) fit poorly. Wrote %s",
                    imputation.gaps(),
                    table.rows(),
                    (System.nanoTime() - started) / 1e9,
                    imputation.poorRows(),
                    output);
        }
    }

    private void checkOutputs() throws IOException {
        Set<Path> taken = new HashSet<>();
        for (Path file : Stream.of(output, stdOutput, report).filter(Objects::nonNull).toList()) {
            checkDistinct(file, input, modelPath());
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
