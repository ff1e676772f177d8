package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.Solves;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import picocli.CommandLine.Command;

/** Prints what a model was imported as. */
@Command(
        name = "inspect",
        description =
                "Prints a model's stages, their conditioning, its route, and the import's check.")
final class InspectCommand extends ModelCommand {

    private static final String CALIBRATION = "mlvamp.calibration.";
    private static final int LONGEST_ENTRY = 500;

    @Override
    protected void run() throws IOException, MalformedModelException {
        ImportedModel imported = load(arguments().withDefault(Argument.VERIFY, "true"));
        Generator generator = imported.generator();
        String free = generator.hasFreeSize() ? " here; its height and width follow the data" : "";
        Optional<String> range =
                ValueRange.find(generator).map(ends -> "from " + ends.low() + " to " + ends.high());
        print("Format:  %s", imported.format());
        print("Runs:    %s", Flags.spell(imported.runs()));
        print("Check:   %s", imported.check());
        print("Latent:  %d%s", generator.latentSize(), free);
        print("Labels:  %s", generator.conditionSize() == 0 ? "none" : generator.conditionSize());
        print("Output:  %s, %s", generator.outputShape(), range.orElse("with no single range"));
        print("Route:   %s", route(InverseProblem.builder(generator), false));
        if (!generator.calibration().isEmpty()) {
            print("The model is calibrated on examples of its data.");
        }
        if (generator.graph().isPresent()) {
            printGraph(generator.graph().get(), generator.outputActivation());
        } else {
            printLayers(generator.layers());
        }
        Map<String, String> metadata = new LinkedHashMap<>(generator.metadata());
        metadata.keySet().removeIf(key -> key.startsWith(CALIBRATION));
        if (!metadata.isEmpty()) {
            print("%nMetadata:");
        }
        metadata.forEach((key, value) -> printEntry(key + ": " + value));
    }

    /** Some models have no default likelihood, and are solved only with a noise level. */
    private static String route(InverseProblem.Builder builder, boolean givenNoise) {
        try (InverseProblem problem = builder.build()) {
            String name = Solves.name(problem.route(SolverOptions.defaults()));
            return givenNoise ? name + ", given --noise-std" : name;
        } catch (IllegalArgumentException e) {
            builder.optLikelihood(Likelihood.gaussian(1));
            return givenNoise ? "none. " + e.getMessage() : route(builder, true);
        }
    }

    private void printEntry(String entry) {
        String line = entry.replaceAll("\\p{Cntrl}", " ");
        print(
                "  %s",
                line.length() <= LONGEST_ENTRY ? line : line.substring(0, LONGEST_ENTRY) + "...");
    }

    private void printLayers(List<Layer> layers) {
        print("%nLayer  Inputs  Outputs   Rank  Condition  Activation");
        for (int l = 0; l < layers.size(); l++) {
            LinearStage stage = layers.get(l).linear();
            String rest = conditioning(stage) + "  " + spelling(layers.get(l).activation());
            print("%5d  %6d  %7d  %s", l + 1, stage.inputs(), stage.outputs(), rest);
        }
    }

    private void printGraph(Graph graph, Activation last) {
        print("Work:    about %,d multiply-adds for one sample", graph.multiplyAdds());
        print("%nNode  %-12s  %-16s  Operation", "Takes", "Shape");
        int n = 0;
        for (Graph.Node node : graph.nodes()) {
            Object inputs = node.inputs().isEmpty() ? "" : node.inputs();
            print("%4d  %-12s  %-16s  %s", n++, inputs, node.shape(), node.operation());
        }
        print("Output activation: %s", spelling(last));
    }

    /** Returns the rank, and the ratio of the largest singular value to the least non-zero one. */
    private static String conditioning(LinearStage stage) {
        try {
            double[] singular = stage.singularValues();
            int rank = singular.length;
            double ratio = rank == 0 ? Double.NaN : singular[0] / singular[rank - 1];
            return String.format(Locale.ROOT, "%5d  %9.1f", rank, ratio);
        } catch (IllegalArgumentException e) {
            return "too wide to invert";
        }
    }

    private static String spelling(Activation activation) {
        StringBuilder text = new StringBuilder(activation.name());
        if (!activation.name().equals("prelu")) {
            activation.parameters().forEach(value -> text.append(':').append(value.floatValue()));
        }
        return text.toString();
    }
}
