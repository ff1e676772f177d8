package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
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
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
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
        print("Format:  %s", imported.format());
        print("Runs:    %s", withFlags(imported.runs()));
        print("Check:   %s", imported.check());
        print(
                "Latent:  %d%s",
                generator.latentSize(),
                generator.hasFreeSize() ? " here; its height and width follow the data" : "");
        print(
                "Labels:  %s",
                generator.conditionSize() == 0
                        ? "none"
                        : String.valueOf(generator.conditionSize()));
        print(
                "Output:  %s, %s",
                generator.outputShape(),
                ValueRange.find(generator)
                        .map(range -> "from " + range.low() + " to " + range.high())
                        .orElse("with no single range"));
        print("Route:   %s", route(generator));
        if (!generator.calibration().isEmpty()) {
            print("The model is calibrated on examples of its data.");
        }
        generator
                .graph()
                .ifPresentOrElse(
                        graph -> printGraph(graph, generator.outputActivation()),
                        () -> printLayers(generator.layers()));
        printMetadata(generator.metadata());
    }

    /** Some models have no default likelihood, and are solved only with a noise level. */
    private static String route(Generator generator) {
        try {
            return route(InverseProblem.builder(generator));
        } catch (IllegalArgumentException noDefault) {
            try {
                return route(
                                InverseProblem.builder(generator)
                                        .optLikelihood(Likelihood.gaussian(1)))
                        + ", given --noise-std";
            } catch (IllegalArgumentException e) {
                return "none. " + e.getMessage();
            }
        }
    }

    private static String route(InverseProblem.Builder builder) {
        try (InverseProblem problem = builder.build()) {
            return Solves.name(problem.route(SolverOptions.defaults()));
        }
    }

    private void printMetadata(Map<String, String> metadata) {
        List<String> lines =
                metadata.entrySet().stream()
                        .filter(entry -> !entry.getKey().startsWith(CALIBRATION))
                        .map(entry -> entry.getKey() + ": " + entry.getValue())
                        .map(line -> line.replaceAll("\\p{Cntrl}", " "))
                        .toList();
        if (!lines.isEmpty()) {
            print("%nMetadata:");
        }
        for (String line : lines) {
            print(
                    "  %s",
                    line.length() <= LONGEST_ENTRY
                            ? line
                            : line.substring(0, LONGEST_ENTRY) + "...");
        }
    }

    private void printLayers(List<Layer> layers) {
        print("%nLayer  Inputs  Outputs   Rank  Condition  Activation");
        for (int l = 0; l < layers.size(); l++) {
            LinearStage stage = layers.get(l).linear();
            print(
                    "%5d  %6d  %7d  %s  %s",
                    l + 1,
                    stage.inputs(),
                    stage.outputs(),
                    conditioning(stage),
                    spelling(layers.get(l).activation()));
        }
    }

    private void printGraph(Graph graph, Activation last) {
        print("Work:    about %,d multiply-adds for one sample", graph.multiplyAdds());
        print("%nNode  %-12s  %-16s  Operation", "Takes", "Shape");
        List<Graph.Node> nodes = graph.nodes();
        for (int n = 0; n < nodes.size(); n++) {
            Graph.Node node = nodes.get(n);
            print(
                    "%4d  %-12s  %-16s  %s",
                    n,
                    node.inputs().isEmpty() ? "" : node.inputs(),
                    node.shape(),
                    node.operation());
        }
        print("Output activation: %s", spelling(last));
    }

    /** Returns the rank, and the ratio of the largest singular value to the least non-zero one. */
    private static String conditioning(LinearStage stage) {
        double[] singular;
        try {
            singular = stage.singularValues();
        } catch (IllegalArgumentException e) {
            return "too wide to invert";
        }
        return String.format(
                Locale.ROOT,
                "%5d  %9.1f",
                singular.length,
                singular.length == 0 ? Double.NaN : singular[0] / singular[singular.length - 1]);
    }

    private static String spelling(Activation activation) {
        List<Double> parameters = activation.parameters();
        return activation.name()
                + (activation.name().equals("prelu")
                        ? ""
                        : parameters.stream()
                                .map(value -> ":" + value.floatValue())
                                .collect(Collectors.joining()));
    }
}
