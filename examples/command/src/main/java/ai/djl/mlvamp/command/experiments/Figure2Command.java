package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The paper's Figure 2: MNIST inpainting by each solver, with its error and time. */
@Command(
        name = "figure2",
        description = "Reproduces the paper's Figure 2: MNIST inpainting by each solver.")
public final class Figure2Command extends Experiment {

    private static final int SHOWN = 12;
    private static final String DEFAULT = "Default";

    @Mixin final Digits digits = new Digits();

    @Option(
            names = "--sgld-steps",
            paramLabel = "N",
            description = "The steps of SGLD (default 10000, as in the paper).")
    int sgldSteps = 10_000;

    @Override
    protected void run() throws IOException, MalformedModelException {
        start();
        Generator generator = digits.generator();
        ImageTest test = new ImageTest(generator, digits.images(), ImageTest.BAND);
        Map<String, SolverOptions> solvers = new LinkedHashMap<>();
        solvers.put("MAP by Adam", Rivals.paperAdam(500));
        solvers.put("SGLD", Rivals.sgld(sgldSteps).toBuilder().optLearningRate(0.002).build());
        solvers.put("Plain ML-VAMP", Rivals.plain(20));
        solvers.put(DEFAULT, SolverOptions.defaults());
        ContactSheet sheet = test.sheet(SHOWN);
        StringBuilder table = new StringBuilder("solver,hidden_pixel_mse,ms_per_image\n");
        InverseProblem ours = InverseProblem.builder(generator).build();
        InverseProblem paper = Rivals.problem(generator);
        for (Map.Entry<String, SolverOptions> solver : solvers.entrySet()) {
            String name = solver.getKey();
            log("Running " + name);
            Timed timed =
                    Timed.solve(
                            name.equals(DEFAULT) ? ours : paper, test.data, solver.getValue(), 3);
            double error = test.error(timed.results());
            double time = timed.milliseconds();
            String label =
                    String.format(Locale.ROOT, "%s\nMSE %.4f\n%.2f ms each", name, error, time);
            Stream<float[]> signals = timed.results().stream().limit(SHOWN).map(Posterior::signal);
            sheet.add(label, signals.map(test::picture).toList());
            table.append(String.format(Locale.ROOT, "%s,%.5f,%.3f\n", name, error, time));
            print("%-14s MSE %.4f, %.2f ms an image", name, error, time);
        }
        write("figure2", sheet, table.toString());
    }
}
