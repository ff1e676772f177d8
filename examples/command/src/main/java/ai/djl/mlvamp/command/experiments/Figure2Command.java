package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.ContactSheet;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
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
        Path target = folder();
        BandTest test = new BandTest(digits.images());
        Generator generator = digits.generator();
        Map<String, SolverOptions> solvers = new LinkedHashMap<>();
        solvers.put("MAP by Adam", Rivals.paperAdam(500));
        solvers.put("SGLD", Rivals.sgld(sgldSteps).toBuilder().optLearningRate(0.002).build());
        solvers.put("Plain ML-VAMP", Rivals.plain(20));
        solvers.put(DEFAULT, SolverOptions.defaults());
        ContactSheet sheet = test.sheet(SHOWN);
        StringBuilder table = new StringBuilder("solver,hidden_pixel_mse,ms_per_image\n");
        // The paper's plain cross-entropy learns no ground.
        InverseProblem.Builder plain =
                BandTest.builder(generator).optLikelihood(Likelihood.bernoulli());
        try (InverseProblem paper = plain.build();
                InverseProblem ours = BandTest.prepare(generator)) {
            for (Map.Entry<String, SolverOptions> solver : solvers.entrySet()) {
                err().println("Running " + solver.getKey());
                InverseProblem problem = solver.getKey().equals(DEFAULT) ? ours : paper;
                Timed timed = Timed.solve(problem, test.measurements(), solver.getValue(), 3);
                double error = test.error(timed.results());
                sheet.add(
                        String.format(
                                Locale.ROOT,
                                "%s\nMSE %.4f\n%.2f ms each",
                                solver.getKey(),
                                error,
                                timed.milliseconds()),
                        timed.results().stream()
                                .limit(SHOWN)
                                .map(result -> Pixels.render(result.signal(), BandTest.SHAPE))
                                .toList());
                table.append(
                        String.format(
                                Locale.ROOT,
                                "%s,%.5f,%.3f\n",
                                solver.getKey(),
                                error,
                                timed.milliseconds()));
                print(
                        "%-14s MSE %.4f, %.2f ms an image",
                        solver.getKey(), error, timed.milliseconds());
            }
        }
        sheet.write(target.resolve("figure2.png"), err());
        AtomicFile.write(
                target.resolve("figure2.csv"), table.toString().getBytes(StandardCharsets.UTF_8));
        announce("figure2");
    }
}
