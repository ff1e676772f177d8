package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.importer.OnnxExport;
import java.io.IOException;
import java.nio.file.Path;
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

        OnnxExport.write(generatorWithSource(), output);
        print("Wrote %s", output);
    }
}
