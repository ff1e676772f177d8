package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.internal.binding.ImageShapes;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.RowReader;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Runs the imported stages forwards. */
@Command(name = "generate", description = "Runs the generator forwards.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class GenerateCommand extends ModelCommand {

    @Option(
            names = "--latent",
            required = true,
            paramLabel = "Z.npy",
            description = "The latents, one per row.")
    Path latent;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "X.npy",
            description = "Where the signals go.")
    Path output;

    @Option(
            names = "--condition",
            paramLabel = "C.npy",
            description = "A conditional generator's labels; one row for all, or one per row.")
    @Nullable Path condition;

    @Override
    protected void run() throws IOException, MalformedModelException {
        Generator generator = generator();
        NpyArray codes = closing(NpyArray.open(latent));
        NpyArray given = condition == null ? null : closing(NpyArray.open(condition));
        RowReader latents = new RowReader(codes, "latent", generator.latentSize());
        long rows = Math.max(1, latents.rows());
        LongFunction<float[]> labels = MeasurementArrays.labels(generator, given, rows);
        List<Long> shape = ImageShapes.axes(new Shape(rows).addAll(generator.outputShape()));
        AtomicFile file = closing(new AtomicFile(output));
        NpyWriter writer = new NpyWriter(file.stream(), ElementType.FLOAT32, shape);
        Progress progress = progress("Generating", rows);
        for (long row = 0; row < rows; row++) {
            float[] code = finite(latents.read(row), "latent", row);
            writer.write(generator.generate(code, finite(labels.apply(row), "condition", row)));
            progress.increment(1);
        }
        file.commit();
        print("Generated %d row(s). Wrote %s", rows, output);
    }

    private float[] finite(float[] values, String name, long row) {
        for (float value : values) {
            if (!Float.isFinite(value)) {
                String form = "Found %s in the %s of row %s (%s); every value must be finite";
                throw new IllegalArgumentException(form.formatted(value, name, row, latent));
            }
        }
        return values;
    }
}
