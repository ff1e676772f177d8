package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;
import java.util.function.IntFunction;

/** Measures error against time on a contest, for the default solver and its rivals. */
final class Sweep {

    /** A rival at several lengths of run. */
    record Curve(String name, IntFunction<SolverOptions> options, List<Integer> steps) {}

    static final Curve TUNED_ADAM =
            new Curve("Adam, tuned", Rivals::tunedAdam, List.of(25, 50, 100, 200, 500));

    /** Tuned Adam comes first, so that it has the same colour in every panel. */
    static final List<Curve> ALL_RIVALS =
            List.of(
                    TUNED_ADAM,
                    new Curve("Adam, paper's rate", Rivals::paperAdam, List.of(200, 500, 1500)),
                    new Curve("Plain ML-VAMP", Rivals::plain, List.of(5, 10, 20, 50)),
                    new Curve("SGLD", Rivals::sgld, List.of(300, 1000, 3000, 10_000)));

    private final Report report;
    private final double seconds;

    /** Takes the seconds for which a quick point is repeated. */
    Sweep(Report report, double seconds) {
        this.report = report;
        this.seconds = seconds;
    }

    /** Prints each point that has no more than some steps, and returns the panel. */
    Plot run(Contest contest, List<Curve> rivals, int mostSteps) {
        List<Measurement> data = contest.data();
        String title = contest.title() + " (" + data.size() + " problems)";
        report.print("%s: %s", title, contest.errorName());
        Plot plot =
                new Plot(title, "Milliseconds per problem, one thread", contest.errorName(), true);
        try (InverseProblem problem = contest.ours().build()) {
            SolverOptions defaults = SolverOptions.defaults();
            // The first solve prepares the layers, and runs before the JVM has compiled it.
            problem.solve(data.subList(0, Math.min(data.size(), defaults.batchSize())), defaults);
            Timed batched = Timed.solve(problem, data, defaults, 3 * seconds);
            add(plot, contest, "Default", "defaults", batched);
            SolverOptions single = defaults.toBuilder().optBatchSize(1).build();
            SolverOptions paired = defaults.toBuilder().optThreads(2).build();
            report.print(
                    "    route %s; %.3f ms one at a time; two threads give %.2fx",
                    problem.route(defaults),
                    Timed.solve(problem, data, single, 2 * seconds).milliseconds(),
                    batched.milliseconds()
                            / Timed.solve(problem, data, paired, 2 * seconds).milliseconds());
        }
        try (InverseProblem problem = contest.rivals().build()) {
            for (Curve curve : rivals) {
                for (int steps : curve.steps()) {
                    if (steps <= mostSteps) {
                        SolverOptions options = curve.options().apply(steps);
                        Timed timed = Timed.solve(problem, data, options, seconds);
                        add(plot, contest, curve.name(), steps + " steps", timed);
                    }
                }
            }
        }
        return plot;
    }

    private void add(Plot plot, Contest contest, String curve, String setting, Timed timed) {
        double error = contest.error().applyAsDouble(timed.results());
        plot.add(curve, setting, timed.milliseconds(), error);
        report.print("  %-20s %-12s %8.3f ms  %.4f", curve, setting, timed.milliseconds(), error);
    }
}
