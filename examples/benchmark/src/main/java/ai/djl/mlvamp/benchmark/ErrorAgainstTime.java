package ai.djl.mlvamp.benchmark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.experiments.Digits;
import ai.djl.mlvamp.command.experiments.Experiment;
import ai.djl.mlvamp.command.experiments.ImageTest;
import ai.djl.mlvamp.command.experiments.Plot;
import ai.djl.mlvamp.command.experiments.RandomNetwork;
import ai.djl.mlvamp.command.experiments.Rivals;
import ai.djl.mlvamp.command.experiments.Timed;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntFunction;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Plots error against time, for the default solver and its rivals. */
@Command(name = "ErrorAgainstTime", mixinStandardHelpOptions = true)
public final class ErrorAgainstTime extends Experiment {

    private static final int SENSED = 100;
    private static final double SENSING_NOISE = 0.01;

    /** Adam does best under a noise that also covers what the model cannot draw. */
    private static final double RIVALS_NOISE = 0.3;

    /** Tuned Adam comes first, so that it has the same colour in every panel. */
    private static final List<Rival> RIVALS =
            List.of(
                    new Rival("Adam, tuned", Rivals::tunedAdam, List.of(25, 50, 100, 200, 500)),
                    new Rival("Adam, paper's rate", Rivals::paperAdam, List.of(200, 500, 1500)),
                    new Rival("Plain ML-VAMP", Rivals::plain, List.of(5, 10, 20, 50)),
                    new Rival("SGLD", Rivals::sgld, List.of(300, 1000, 3000)));

    @Mixin final Digits digits = new Digits();

    @Option(
            names = "--band",
            paramLabel = "TITLE,MODEL,IMAGES",
            description = "Adds the band test on another decoder.")
    List<String> bands = new ArrayList<>();

    @Option(names = "--seconds", description = "How long a quick point is repeated (default 1).")
    double seconds = 1;

    /** A rival at several lengths of run. */
    private record Rival(String name, IntFunction<SolverOptions> options, List<Integer> steps) {}

    /** Some data, and how the answers to them are scored. */
    private record Contest(
            String title,
            List<Measurement> data,
            String errorName,
            ToDoubleFunction<List<Posterior>> error) {}

    ErrorAgainstTime() {}

    /** Runs the benchmark, and exits. */
    public static void main(String[] arguments) {
        System.exit(new CommandLine(new ErrorAgainstTime()).execute(arguments));
    }

    @Override
    protected void run() throws IOException, MalformedModelException {
        start();
        float[][] images = digits.images();
        Generator generator = digits.generator();
        List<Rival> adam = RIVALS.subList(0, 1);
        List<Plot> panels = new ArrayList<>();
        panels.add(band("Band test", generator, images, RIVALS));
        panels.add(randomNetwork(Math.min(images.length, 200)));
        panels.add(sensing(generator, first(images, 256), adam));
        for (String band : bands) {
            String[] parts = band.split(",", -1);
            if (parts.length != 3) {
                throw new IllegalArgumentException(
                        "--band needs TITLE,MODEL,IMAGES, but is " + band);
            }
            float[][] some = first(images, Integer.parseInt(parts[2]));
            panels.add(band("Band test, " + parts[0], Models.load(parts[1]), some, adam));
        }
        write("benchmark", panels);
    }

    private Plot band(String title, Generator generator, float[][] images, List<Rival> rivals) {
        ImageTest test = new ImageTest(generator, images, ImageTest.BAND);
        Contest contest = new Contest(title, test.data, "MSE on the hidden pixels", test::error);
        InverseProblem ours = InverseProblem.builder(generator).build();
        return sweep(contest, ours, Rivals.problem(generator), rivals);
    }

    private Plot randomNetwork(int count) {
        RandomNetwork test = new RandomNetwork(300, count, 0);
        String title = "Random network, 300 measurements";
        Contest contest = new Contest(title, test.data, "Median latent NMSE (dB)", test::error);
        return sweep(contest, test.builder.build(), test.builder.build(), RIVALS);
    }

    /** Images seen through a Gaussian matrix whose columns have about unit length. */
    private Plot sensing(Generator generator, float[][] images, List<Rival> rivals) {
        RandomGenerator random = new SplittableRandom(2);
        float[][] matrix = new float[SENSED][];
        float entry = (float) (1 / Math.sqrt(SENSED));
        for (int row = 0; row < SENSED; row++) {
            matrix[row] =
                    Vectors.times(entry, Prior.standardNormal().sample(images[0].length, random));
        }
        Operator operator = Operator.matrix(matrix);
        ImageTest test = new ImageTest(generator, images, operator, SENSING_NOISE, random);
        String title = "Compressed sensing, 100 measurements";
        Contest contest = new Contest(title, test.data, "MSE on all the pixels", test::error);
        InverseProblem.Builder problem = InverseProblem.builder(generator).optOperator(operator);
        InverseProblem ours = problem.optLikelihood(Likelihood.gaussian(SENSING_NOISE)).build();
        InverseProblem theirs = problem.optLikelihood(Likelihood.gaussian(RIVALS_NOISE)).build();
        return sweep(contest, ours, theirs, rivals);
    }

    private Plot sweep(
            Contest contest, InverseProblem ours, InverseProblem theirs, List<Rival> rivals) {
        List<Measurement> data = contest.data();
        String title = contest.title() + " (" + data.size() + " problems)";
        print("%s: %s", title, contest.errorName());
        Plot plot =
                new Plot(title, "Milliseconds per problem, one thread", contest.errorName(), true);
        SolverOptions defaults = SolverOptions.defaults();
        // The first solve prepares the layers, and runs before the JVM has compiled it.
        ours.solve(data.subList(0, Math.min(data.size(), defaults.batchSize())), defaults);
        Timed batched = Timed.solve(ours, data, defaults, 3 * seconds);
        add(plot, contest, "Default", "defaults", batched);
        SolverOptions single = defaults.toBuilder().optBatchSize(1).build();
        SolverOptions paired = defaults.toBuilder().optThreads(2).build();
        double alone = Timed.solve(ours, data, single, 2 * seconds).milliseconds();
        double gain =
                batched.milliseconds()
                        / Timed.solve(ours, data, paired, 2 * seconds).milliseconds();
        print("    %.3f ms one at a time; two threads give %.2fx", alone, gain);
        for (Rival rival : rivals) {
            for (int steps : rival.steps()) {
                Timed timed = Timed.solve(theirs, data, rival.options().apply(steps), seconds);
                add(plot, contest, rival.name(), steps + " steps", timed);
            }
        }
        return plot;
    }

    private void add(Plot plot, Contest contest, String curve, String setting, Timed timed) {
        double error = contest.error().applyAsDouble(timed.results());
        plot.add(curve, setting, timed.milliseconds(), error);
        print("  %-20s %-12s %8.3f ms  %.4f", curve, setting, timed.milliseconds(), error);
    }

    private static float[][] first(float[][] images, int most) {
        return Arrays.copyOf(images, Math.min(images.length, most));
    }
}
