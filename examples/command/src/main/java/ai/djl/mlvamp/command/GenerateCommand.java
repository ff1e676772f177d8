package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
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
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Runs the imported stages forwards. */
@Command(name = "generate", description = "Runs the generator forwards.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class GenerateCommand extends ModelCommand {

    private static final int BLOCK = 256;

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

        Generator generator = load().generator();
        try (NpyArray codes = NpyArray.open(latent);
                NpyArray given = condition == null ? null : NpyArray.open(condition);
                AtomicFile file = new AtomicFile(output)) {
            RowReader latents = new RowReader(codes, "latent", generator.latentSize());
            long rows = Math.max(1, latents.rows());
            RowReader labels = MeasurementArrays.labels(generator, given, rows);
            NpyWriter writer =
                    new NpyWriter(
                            file.stream(),
                            ElementType.FLOAT32,
                            ImageShapes.axes(new Shape(rows).addAll(generator.outputShape())));
            Progress progress = new ConsoleProgress(err(), "Generating", rows);
            for (long first = 0; first < rows; first += BLOCK) {
                int count = (int) Math.min(BLOCK, rows - first);
                float[][] block = latents.read(first, count);
                float[][] conditions =
                        labels == null ? new float[count][0] : labels.read(first, count);
                for (int r = 0; r < count; r++) {
                    String where = " of row " + (first + r) + " (" + latent + ")";
                    writer.write(
                            generator.generate(
                                    finite("latent" + where, block[r]),
                                    finite("condition" + where, conditions[r])));
                }
                progress.increment(count);
            }
            progress.end();
            file.commit();
            print("Generated %d row(s). Wrote %s", rows, output);
        }
    }

    private static float[] finite(String name, float[] values) {
        for (float value : values) {
            if (!Float.isFinite(value)) {
                throw new IllegalArgumentException(
                        "Found " + value + " in the " + name + "; every value must be finite");
            }
        }
        return values;
    }
}
