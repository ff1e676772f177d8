package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.RowDecoder;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What a generator's output is, and what a calibration has learned of such data. The likelihood,
 * the test of the fit, the restoration and the calibrator all read this one description. Immutable,
 * and its arrays are shared.
 */
public final class DataDescription {

    /** A smaller square is more likely a row of a table. */
    private static final int LEAST_IMAGE_SIDE = 8;

    /** Outputs whose spreads differ this much are in different units. */
    private static final double UNLIKE_SPREADS = 30;

    /** Standardised columns stay below this. One of them may barely vary, and yet be noisy. */
    private static final double MOST_STANDARDISED = 3;

    /** The kinds of data. */
    public enum Kind {
        /** Pixels on one scale, whose residuals are correlated between neighbours. */
        PICTURE,
        /** Other values on one scale. */
        SIGNAL,
        /** Values that each have their own unit and noise, or that are probabilities of classes. */
        COLUMNS
    }

    public final Kind kind;

    /** The layout of a picture. */
    public final Optional<ImageShape> image;

    /** The columns, if that is the kind. */
    public final Optional<Columns> columns;

    /** The noise level that a calibration found for values on one scale. */
    public final OptionalDouble noiseStd;

    /** A calibrated picture's residual covariance by offset, or nothing. */
    public final float[] neighbours;

    /**
     * A calibration's threshold of a poor fit. A table's holds under the default likelihood alone.
     */
    public final OptionalDouble threshold;

    /** A calibration's factors on the variances of hidden values. */
    public final Optional<Calibration.GapFactors> factors;

    /** The grid that the values lie on, even if each has its own noise. A signal is one row. */
    public final Optional<ImageShape> grid;

    private final Generator generator;

    private DataDescription(Generator generator, @Nullable Columns columns, boolean asCalibrated) {

        this.generator = generator;
        Calibration calibration = generator.calibration();
        this.columns = Optional.ofNullable(columns);
        image = columns == null ? layout(generator) : Optional.empty();
        kind = columns != null ? Kind.COLUMNS : image.isPresent() ? Kind.PICTURE : Kind.SIGNAL;
        float[] noise = calibration.noise();
        noiseStd = noise.length == 1 ? OptionalDouble.of(noise[0]) : OptionalDouble.empty();
        neighbours = calibration.neighbours();
        threshold =
                asCalibrated || image.isPresent()
                        ? calibration.threshold()
                        : OptionalDouble.empty();
        boolean fitted = columns != null && columns.source == Columns.Source.CALIBRATED;
        factors =
                calibration.gapFactors().filter(any -> asCalibrated || fitted || image.isPresent());

        if (calibration.data() == Calibration.Data.SIGNAL) {
            grid = Optional.of(ImageShape.grey(1, generator.outputSize()));
        } else {
            boolean hasAxes = generator.outputShape().dimension() > 1;
            grid = layout(generator).filter(any -> columns == null || hasAxes);
        }
    }

    /** Describes a generator's output. Its signals are drawn only where nothing else tells. */
    public static DataDescription of(Generator generator, Supplier<PriorDraws> signals) {

        return new DataDescription(generator, findColumns(generator, signals), true);
    }

    /** Returns each value's depth in its gap, under a mask. */
    public int[] depths(boolean[] seen) {
        // Values in no order are the channels of one pixel, and so have a depth of at most 1.
        return grid.orElse(new ImageShape(1, 1, seen.length, false)).depths(seen);
    }

    /** Returns the likelihood that suits these data when they are seen directly. */
    public Likelihood defaultLikelihood() {
        return kind != Kind.COLUMNS && LogisticSmoothing.gain(generator.outputActivation()) > 0
                ? Likelihood.bernoulliWithGround()
                : Likelihood.gaussianOfUnknownNoise();
    }

    /** Returns whether a likelihood says no more than the default one. */
    private boolean isDefault(Likelihood stated) {
        Likelihood usual = defaultLikelihood();
        return stated.kind() == usual.kind()
                && stated.learnsGround() == usual.learnsGround()
                && stated.noiseStd().isEmpty()
                && stated.noiseStds().length == 0;
    }

    /** Returns the description of data that are seen directly. What the user states prevails. */
    public DataDescription seenWith(Likelihood stated) {

        if (isDefault(stated)) {
            return this;
        }
        if (hasLogVariance(generator)) {
            throw new IllegalArgumentException(
                    "The model's log-variance head gives the noise; leave noiseStd out");
        }
        boolean statesNoise = stated.noiseStds().length > 0 || stated.noiseStd().isPresent();
        return statesNoise
                ? new DataDescription(generator, columns.orElse(null), false)
                : withoutColumns();
    }

    /**
     * Returns the description of data behind a sensor, where only a calibration tells columns
     * apart.
     */
    public DataDescription behindSensor() {
        Optional<Columns> known = columns.filter(own -> own.source == Columns.Source.CALIBRATED);
        return new DataDescription(generator, known.map(Columns::asNumbers).orElse(null), false);
    }

    /** Returns the description with all the values on one scale. */
    public DataDescription withoutColumns() {
        return new DataDescription(generator, null, false);
    }

    /** Returns whether an output is a number, and no probability of a class. */
    public boolean isNumber(int unit) {
        return columns.isEmpty() || columns.get().heads[unit] == Heads.NUMBER;
    }

    /** Returns the maps from Gaussian scores of a trained table's skewed columns. */
    public Map<Integer, Marginal> marginals() {
        return generator.graph().orElse(null) instanceof RowDecoder rows
                ? rows.marginals()
                : Map.of();
    }

    /** Returns the kind of each output, as {@link Heads} names them. */
    public static int[] heads(Generator generator) {
        Graph graph = generator.graph().orElse(null);
        if (graph == null || !generator.outputActivation().equals(Activations.IDENTITY)) {
            return Heads.numbers(generator.outputSize());
        }
        return graph instanceof RowDecoder rows
                ? rows.categories()
                : Heads.of(CompiledGraph.of(graph).dataflow());
    }

    /** Returns whether the generator also gives the log variance of each output's noise. */
    public static boolean hasLogVariance(Generator generator) {
        return generator.graph().map(Graph::hasLogVariance).orElse(false);
    }

    private static @Nullable Columns findColumns(
            Generator generator, Supplier<PriorDraws> signals) {
        int size = generator.outputSize();
        int[] heads = heads(generator);
        float[] fitted = generator.calibration().noise();
        if (fitted.length == size) {
            float[] correlation = generator.calibration().correlation();
            return new Columns(heads, fitted, Columns.Source.CALIBRATED, correlation);
        }
        if (hasLogVariance(generator)) {
            return new Columns(heads, Vectors.filled(size, 1), Columns.Source.STATED);
        }
        boolean hasClasses = Arrays.stream(heads).anyMatch(head -> head != Heads.NUMBER);
        if (!hasClasses
                && (layout(generator).isPresent()
                        || !generator.outputActivation().equals(Activations.IDENTITY))) {
            return null;
        }
        PriorDraws drawn = signals.get();
        float[] spreads = drawn.spreads();
        DoubleSummaryStatistics numbers =
                IntStream.range(0, size)
                        .filter(i -> heads[i] == Heads.NUMBER && spreads[i] > 0)
                        .mapToDouble(i -> spreads[i])
                        .summaryStatistics();
        boolean rawUnits =
                drawn.largest() > MOST_STANDARDISED
                        && numbers.getMax() > UNLIKE_SPREADS * numbers.getMin();
        float[] guesses = new float[size];
        for (int i = 0; i < size; i++) {
            guesses[i] = (float) (rawUnits && spreads[i] > 0 ? spreads[i] : drawn.spread()) / 2;
        }
        return hasClasses || rawUnits ? new Columns(heads, guesses, Columns.Source.GUESSED) : null;
    }

    private static Optional<ImageShape> layout(Generator generator) {
        if (generator.calibration().data() != Calibration.Data.UNSTATED) {
            return Optional.empty();
        }
        return ImageShape.of(generator.outputShape())
                .filter(shape -> Math.min(shape.height(), shape.width()) >= LEAST_IMAGE_SIDE);
    }
}
