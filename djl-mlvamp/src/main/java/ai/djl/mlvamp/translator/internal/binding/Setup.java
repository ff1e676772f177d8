package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What a generator and the arguments ask for: an inverter, and how to run it. Thread-safe. */
public final class Setup implements AutoCloseable {

    private static final String NO_SIZE =
            "The model draws pictures of any size, and the data do not tell which; set imageShape,"
                    + " such as 3x64x64";

    public final Generator generator;
    public final Arguments arguments;
    public final SolverOptions options;

    /** The problem of one output of the generator, which is a whole signal or else a window. */
    public final InverseProblem problem;

    /** What solves every input. */
    public final Inverter inverter;

    /** Read only when needed, since the command streams a map that has a row for each input. */
    final Supplier<Optional<NpyArray>> noiseMap;

    private final Consumer<InverseProblem.Builder> additions;

    /** The setup for the last picture's size, where the generator leaves that free. */
    private volatile @Nullable Setup latest;

    /** Prepares what the arguments describe, and refuses options that do not suit it. */
    public Setup(Generator generator, Arguments arguments, SolverOptions options) {
        this(generator, arguments, options, builder -> {});
    }

    /** Does the same, with additions to a problem of whole signals that no argument can give. */
    public Setup(
            Generator generator,
            Arguments arguments,
            SolverOptions options,
            Consumer<InverseProblem.Builder> additions) {
        this.generator = generator;
        this.arguments = arguments;
        this.options = options;
        this.additions = additions;
        noiseMap = new Lazy<>(() -> arguments.read(Argument.NOISE_MAP, Setup::load));
        if (slides(generator, arguments)) {
            WindowedProblem windows = ProblemSetup.windows(generator, arguments, options);
            windows.check(options);
            problem = InverseProblem.builder(generator).build();
            inverter = windows;
        } else if (generator.hasFreeSize()) {
            if (arguments.has(Argument.MATRIX) || arguments.has(Argument.MEASURE_WITH)) {
                throw new IllegalArgumentException(NO_SIZE);
            }
            problem = InverseProblem.builder(generator).build();
            inverter = problem;
        } else {
            InverseProblem.Builder builder = ProblemSetup.builder(generator, arguments);
            additions.accept(builder);
            problem = builder.build();
            problem.check(options);
            inverter = problem;
        }
    }

    /**
     * Returns the setup that reads examples of a generator's own outputs, whatever measures them.
     */
    public static Setup ofExamples(Generator generator, Arguments arguments) {
        if (generator.hasFreeSize()) {
            throw new IllegalArgumentException(NO_SIZE);
        }
        Arguments direct =
                arguments.without(Argument.ofProblem()).withDefault(Argument.WINDOWS, "false");
        return new Setup(generator, direct, SolverOptions.defaults());
    }

    private static NpyArray load(Path file) throws IOException {
        return NpyArray.of(file.toString(), Files.readAllBytes(file));
    }

    /** Returns whether a generator is to slide over its data. */
    public static boolean slides(Generator generator, Arguments arguments) {
        return arguments.flag(Argument.WINDOWS).orElse(WindowedProblem.isForWindows(generator));
    }

    /** Returns whether the data are solved by windows. */
    public boolean slides() {
        return inverter instanceof WindowedProblem;
    }

    /** Returns whether the data may have any size: by windows, or as the generator's follows it. */
    public boolean takesAnySize() {
        return slides() || generator.hasFreeSize();
    }

    /**
     * Returns the setup for data of a height and a width, which is this one unless the size is
     * free.
     */
    Setup forSize(long height, long width) {
        if (slides() || !generator.hasFreeSize()) {
            return this;
        }
        int factor = arguments.integer(Argument.DOWNSAMPLE).orElse(1);
        int rows = (int) Math.min(Integer.MAX_VALUE, factor * height);
        int columns = (int) Math.min(Integer.MAX_VALUE, factor * width);
        Setup known = latest;
        ImageShape own = known == null ? null : ImageShapes.of(known.generator);
        if (known == null || own == null || own.height() != rows || own.width() != columns) {
            known = new Setup(generator.forSize(rows, columns), arguments, options, additions);
            latest = known;
        }
        return known;
    }

    /** Does the same for data whose last axes are a picture's, in the generator's order. */
    public Setup forAxes(List<Long> axes) {
        if (slides() || !generator.hasFreeSize()) {
            return this;
        }
        ImageShape layout = ImageShapes.of(generator);
        Shape own = generator.outputShape();
        boolean channelsLast = layout.interleaved() || (own.dimension() == 3 && own.get(2) == 1);
        boolean hasChannels = !axes.isEmpty() && axes.get(axes.size() - 1) == layout.channels();
        int end = axes.size() - (channelsLast && hasChannels ? 1 : 0);
        if (end < 2) {
            throw new IllegalArgumentException(NO_SIZE + ", or give the data a picture's shape");
        }
        return forSize(axes.get(end - 2), axes.get(end - 1));
    }

    /**
     * Gives a lone measurement the levels of the argument {@code noiseMap}, unless it has its own.
     */
    public Measurement withNoiseMap(Measurement row) {
        NpyArray map = noiseMap.get().orElse(null);
        if (map == null || row.noiseStd().length > 0) {
            return row;
        }
        Shape flat = new Shape(problem.measurementSize());
        RowReader levels = RowReader.perValue(map, "noise map", flat, ImageShapes.measured(this));
        return row.withNoiseStd(levels.matching(1).read(0));
    }

    /** Returns the shape of the estimate, given that of the data where windows slide over them. */
    Shape restoredShape(Shape measured) {
        return inverter instanceof WindowedProblem windows
                ? windows.restoredShape(measured)
                : generator.outputShape();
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

    /** Returns whether the measured values are levels, and not signs, counts or magnitudes. */
    boolean measuresLevels() {
        Likelihood.Kind kind = problem.likelihood().kind();
        return kind == Likelihood.Kind.GAUSSIAN || kind == Likelihood.Kind.BERNOULLI;
    }

    /** Returns how many labels are tried for a row that has none. */
    int candidates() {
        int given = options.candidates().size();
        return given == 0 && generator.hasClassLabel() ? generator.conditionSize() : given;
    }

    /** Returns black and white for each of so many values. Windows take their data in planes. */
    IntFunction<ValueRange> ranges(int size) {
        List<ValueRange> channels = ValueRange.normalised(generator);
        if (channels.size() < 2) {
            ValueRange range = ValueRange.of(generator);
            return i -> range;
        }
        if (!slides() && ImageShapes.of(generator).interleaved()) {
            return i -> channels.get(i % channels.size());
        }
        return i -> channels.get((int) ((long) i * channels.size() / size));
    }

    @Override
    public void close() {
        inverter.close();
        problem.close();
    }
}
