package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What a generator and the arguments ask for: an inverter, and how to run it. Thread-safe. */
public final class Setup implements AutoCloseable {

    private static final String NO_SIZE =
            "The model draws pictures of any size, and the data do not tell which; set imageShape,"
                    + " such as 3x64x64";

    public final Arguments arguments;
    public final SolverOptions options;

    /** The problem of one output of the generator, which is a whole signal or else a window. */
    public final InverseProblem problem;

    /** What solves every input. */
    public final Inverter inverter;

    /**
     * Prepares the problem for a picture's height and width, where the generator leaves them free.
     */
    private final @Nullable BiFunction<Integer, Integer, Setup> sizes;

    private volatile @Nullable Setup latest;

    /** Read only when needed, since the command streams a map that has a row for each input. */
    private final Supplier<Optional<NpyArray>> noiseMap;

    /** Takes a problem of whole signals that is already prepared. */
    public Setup(InverseProblem problem, Arguments arguments) {
        this(problem, problem, arguments, SolverOptions.defaults(), null);
        if (problem.generator().hasFreeSize()) {
            throw new IllegalArgumentException(NO_SIZE);
        }
    }

    private Setup(
            InverseProblem problem,
            Inverter inverter,
            Arguments arguments,
            SolverOptions options,
            @Nullable BiFunction<Integer, Integer, Setup> sizes) {
        this.problem = problem;
        this.inverter = inverter;
        this.arguments = arguments;
        this.options = options;
        this.sizes = sizes;
        noiseMap = new Lazy<>(() -> arguments.read(Argument.NOISE_MAP, Setup::load));
    }

    private static NpyArray load(Path file) throws IOException {
        return NpyArray.of(file.toString(), Files.readAllBytes(file));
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
            WindowedProblem windows = ProblemSetup.windows(generator, arguments, options);
            windows.check(options);
            return new Setup(
                    InverseProblem.builder(generator).build(), windows, arguments, options, null);
        }
        if (generator.hasFreeSize()) {
            if (arguments.has(Argument.MATRIX) || arguments.has(Argument.MEASURE_WITH)) {
                throw new IllegalArgumentException(NO_SIZE);
            }
            BiFunction<Integer, Integer, Setup> sizes =
                    (height, width) -> {
                        try {
                            return of(
                                    generator.forSize(height, width),
                                    arguments,
                                    options,
                                    additions);
                        } catch (IOException e) {
                            throw new UncheckedIOException(e.getMessage(), e);
                        }
                    };
            InverseProblem least = InverseProblem.builder(generator).build();
            return new Setup(least, least, arguments, options, sizes);
        }
        InverseProblem.Builder builder = ProblemSetup.builder(generator, arguments);
        additions.accept(builder);
        InverseProblem problem = builder.build();
        problem.check(options);
        return new Setup(problem, problem, arguments, options, null);
    }

    /** Returns whether a generator is to slide over its data. */
    public static boolean slides(Generator generator, Arguments arguments) {
        return arguments.flag(Argument.WINDOWS).orElse(WindowedProblem.isForWindows(generator));
    }

    /** Returns whether the data have any size, and are solved by windows. */
    public boolean slides() {
        return inverter instanceof WindowedProblem;
    }

    /**
     * Returns whether the generator's size follows the data, so that {@link #forSize} must be
     * called.
     */
    public boolean isFree() {
        return sizes != null;
    }

    /**
     * Returns the setup for data of a height and a width, which is this one unless the size is
     * free.
     */
    Setup forSize(long height, long width) {
        if (sizes == null) {
            return this;
        }
        int factor = arguments.integer(Argument.DOWNSAMPLE).orElse(1);
        int rows = (int) Math.min(Integer.MAX_VALUE, factor * height);
        int columns = (int) Math.min(Integer.MAX_VALUE, factor * width);
        Setup known = latest;
        ImageShape own = known == null ? null : ImageShapes.of(known.problem.generator());
        if (known == null || own == null || own.height() != rows || own.width() != columns) {
            known = sizes.apply(rows, columns);
            latest = known;
        }
        return known;
    }

    /** Does the same for data whose last axes are a picture's, in the generator's order. */
    public Setup forAxes(List<Long> axes) {
        if (sizes == null) {
            return this;
        }
        ImageShape layout = ImageShapes.of(problem.generator());
        Shape own = problem.generator().outputShape();
        boolean channelsLast = layout.interleaved() || (own.dimension() == 3 && own.get(2) == 1);
        boolean hasChannels = !axes.isEmpty() && axes.get(axes.size() - 1) == layout.channels();
        int end = axes.size() - (channelsLast && hasChannels ? 1 : 0);
        if (end < 2) {
            throw new IllegalArgumentException(NO_SIZE + ", or give the data a picture's shape");
        }
        return forSize(axes.get(end - 2), axes.get(end - 1));
    }

    /** Returns the shape of the estimate, given that of the data where windows slide over them. */
    Shape restoredShape(Shape measured) {
        return inverter instanceof WindowedProblem windows
                ? windows.restoredShape(measured)
                : problem.generator().outputShape();
    }

    /** Returns whether a picture's observed pixels are copied to its result. */
    boolean keepsObserved() {
        if (inverter instanceof WindowedProblem windows) {
            return windows.keepsObserved();
        }
        Likelihood likelihood = problem.likelihood();
        boolean stated =
                likelihood.noiseStd().isPresent()
                        || likelihood.noiseStds().length > 0
                        || arguments.has(Argument.NOISE_MAP);
        return problem.operator().isEmpty()
                && !problem.hasForwardModel()
                && likelihood.density().isEmpty()
                && options.keepObserved().orElse(!stated);
    }

    /** Returns how many labels are tried for a row that has none. */
    int candidates() {
        Generator generator = problem.generator();
        int given = options.candidates().size();
        return given == 0 && generator.hasClassLabel() ? generator.conditionSize() : given;
    }

    /** Returns the array of the argument {@code noiseMap}, if it was given. */
    Optional<NpyArray> noiseMap() {
        return noiseMap.get();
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
