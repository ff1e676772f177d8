package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Writes a model as plain ONNX. */
@Command(
        name = "convert",
        description = "Writes a clean ONNX file, which loads with no further flags.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class ConvertCommand extends ModelCommand {

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.onnx",
            description = "Where the model goes.")
    Path output;

    @Override
    protected void run() throws IOException, MalformedModelException {

        OnnxExport.write(withSource(load(), modelPath()), output);
        print("Wrote %s", output);
    }

    /** Returns the generator, with the file that it first came from in its metadata. */
    static Generator withSource(ImportedModel imported, Path file) {
        Map<String, String> source =
                imported.generator().metadata().containsKey("source")
                        ? Map.of()
                        : Map.of("source", file.getFileName() + " (" + imported.format() + ")");
        return imported.generator().toBuilder().optMetadata(source).build();
    }
}
