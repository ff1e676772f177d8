package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.InputArrays;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.Solves;
import ai.djl.mlvamp.diagnosis.PoorFits;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.io.NpzWriter;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Streams measurements from an array to an archive of posteriors. */
@Command(name = "invert", description = "Inverts each row of an array.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class InvertCommand extends ModelCommand {

    @Option(
            names = "--input",
            required = true,
            paramLabel = "Y.npy",
            description =
                    "The measurements, one per row; or an .npz of values, mask and condition.")
    Path input;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.npz",
            description = "Where the posteriors go.")
    Path output;

    @Mixin InputArrays files;

    @Override
    protected void run() throws IOException, MalformedModelException {
        try (Setup any = new Setup(generator(), arguments(), options())) {
            NamedArrays named = files.open(input, this);
            if (any.arguments.isSet(Argument.INVERT_MASK) && named.mask() == null) {
                refuse("needs a --mask", "--invert-mask");
            }
            Setup setup = any.forAxes(named.values().shape());
            MeasurementArrays arrays = new MeasurementArrays(setup, named);
            arrays.notes.forEach(note -> say("note: " + input + ": " + note));
            solve(setup, arrays, closing(new AtomicFile(output)));
        }
    }

    private void solve(Setup setup, MeasurementArrays arrays, AtomicFile file) throws IOException {
        long count = arrays.count();
        NpzWriter archive = new NpzWriter(file::writeAt);
        Map<ResultField, NpyWriter> columns = new LinkedHashMap<>();
        for (ResultField field : arrays.fields()) {
            columns.put(field, archive.add(field.name(), field.type(), field.shape(count)));
        }
        long started = System.nanoTime();
        RowNotes notes = new RowNotes();
        PoorFits poorFits = new PoorFits(setup.problem, setup.options);
        Progress progress = progress("Inverting", count);
        long row = 0;
        try {
            while (row < count) {
                long end = Math.min(count, row + Solves.blockSize(setup));
                List<Measurement> rows = LongStream.range(row, end).mapToObj(arrays::read).toList();
                List<Posterior> results = setup.inverter.solve(rows, setup.options, progress);
                for (int r = 0; r < rows.size(); r++, row++) {
                    for (Map.Entry<ResultField, NpyWriter> column : columns.entrySet()) {
                        column.getValue().write(column.getKey().reader().apply(results.get(r)));
                    }
                    notes.add(row, results.get(r));
                    poorFits.add(String.valueOf(row), results.get(r), rows.get(r));
                }
            }
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(
                    input + ": Row " + (row + e.row()) + ": " + e.reason(), e);
        }
        archive.finish();
        file.commit();
        double seconds = (System.nanoTime() - started) / 1e9;
        notes.lines().forEach(this::say);
        poorFits.warnings("row").forEach(this::say);
        String outcome = notes.statuses() + Solves.clause(poorFits);
        String route = setup.slides() ? "windows" : Solves.name(setup.problem.route(setup.options));
        print(
                "Inverted %d row(s) in %.1f s (%s) by %s. Wrote %s",
                row, seconds, outcome, route, output);
    }
}
