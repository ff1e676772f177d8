package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.util.function.Consumer;
import java.util.function.IntFunction;

/** What a generator and the arguments ask for: an inverter, and how to run it. Immutable. */
public final class Setup implements AutoCloseable {

    public final Arguments arguments;
    public final SolverOptions options;

    /** The problem of one output of the generator, which is a whole signal or else a window. */
    public final InverseProblem problem;

    /** What solves every input. */
    public final Inverter inverter;

    /** Takes a problem of whole signals that is already prepared. */
    public Setup(InverseProblem problem, Arguments arguments) {
        this(problem, problem, arguments, SolverOptions.defaults());
    }

    private Setup(
            InverseProblem problem, Inverter inverter, Arguments arguments, SolverOptions options) {
        this.problem = problem;
        this.inverter = inverter;
        this.arguments = arguments;
        this.options = options;
    }

    /** Prepares what the arguments describe, and refuses options that do not suit it. */
    public static Setup of(Generator generator, Arguments arguments, SolverOptions options)
            throws IOException {
        return of(generator, arguments, options, builder -> {});
    }

    /** Does the same, with additions to a problem of whole signals that no argument can give. */
    public static Setup of(
            Generator generator,
            Arguments arguments,
            SolverOptions options,
            Consumer<InverseProblem.Builder> additions)
            throws IOException {
        if (slides(generator, arguments)) {
            WindowedProblem windows = ProblemSetup.windows(generator, arguments);
            windows.check(options);
            return new Setup(
                    InverseProblem.builder(generator).build(), windows, arguments, options);
        }
        InverseProblem.Builder builder = ProblemSetup.builder(generator, arguments);
        additions.accept(builder);
        InverseProblem problem = builder.build();
        problem.check(options);
        return new Setup(problem, problem, arguments, options);
    }

    /** Returns whether a generator is to slide over its data. */
    public static boolean slides(Generator generator, Arguments arguments) {
        return arguments.flag(Argument.WINDOWS).orElse(WindowedProblem.isForWindows(generator));
    }

    /** Returns whether the data have any size, and are solved by windows. */
    public boolean slides() {
        return inverter instanceof WindowedProblem;
    }

    /** Returns the shape of the estimate, given that of the data where windows slide over them. */
    Shape restoredShape(Shape measured) {
        return inverter instanceof WindowedProblem windows
                ? windows.restoredShape(measured)
                : problem.generator().outputShape();
    }

    /** Returns whether a picture's observed pixels are copied to its result. */
    boolean keepsObserved() {
        return inverter instanceof WindowedProblem windows
                ? windows.keepsObserved()
                : seesPixels() && arguments.flag(Argument.KEEP_OBSERVED).orElse(true);
    }

    /** Returns whether the measured values of a whole signal are its own, apart from noise. */
    boolean seesPixels() {
        return !slides()
                && problem.operator().isEmpty()
                && problem.likelihood().density().isEmpty();
    }

    /** Returns black and white for each of so many values. Windows take their data in planes. */
    IntFunction<ValueRange> ranges(int size) {
        return slides()
                ? ValueRange.byPlane(problem.generator(), size)
                : ValueRange.byValue(problem.generator(), size);
    }

    @Override
    public void close() {
        inverter.close();
        problem.close();
    }
}
