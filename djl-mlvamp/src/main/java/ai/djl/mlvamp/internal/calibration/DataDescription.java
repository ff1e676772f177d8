package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.Layouts;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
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

    /** The metadata entry that names a table's columns. */
    public static final String COLUMNS_KEY = "mlvamp.calibration.columns";

    /** The metadata entry whose value {@code signal} says that a flat output is no picture. */
    public static final String KIND_KEY = "mlvamp.data";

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

    /** A calibration's threshold of a poor fit, which holds under the default likelihood alone. */
    public final OptionalDouble threshold;

    /**
     * A calibration's factors on the variances of hidden values, which hold as the threshold does.
     */
    public final Optional<VarianceFactors> gapFactors;

    /** A calibration's factors behind one sensor, after its fingerprint; or nothing. */
    public final float[] sensorFactors;

    /** The grid that the values lie on, even if each has its own noise. A signal is one row. */
    public final Optional<ImageShape> grid;

    private final Generator generator;
    private final Calibration calibration;

    private DataDescription(
            Generator generator,
            Calibration calibration,
            @Nullable Columns columns,
            boolean asCalibrated) {
        this.generator = generator;
        this.calibration = calibration;
        this.columns = Optional.ofNullable(columns);
        image = columns == null ? layout(generator) : Optional.empty();
        kind = columns != null ? Kind.COLUMNS : image.isPresent() ? Kind.PICTURE : Kind.SIGNAL;
        noiseStd = single(calibration.get(Calibration.Part.NOISE));
        neighbours = calibration.get(Calibration.Part.NEIGHBOURS);
        gapFactors =
                Optional.of(calibration.get(Calibration.Part.GAPS))
                        .filter(values -> asCalibrated && values.length > 0)
                        .map(VarianceFactors::new);
        sensorFactors = calibration.get(Calibration.Part.SENSOR);
        boolean signal = "signal".equals(generator.metadata().get(KIND_KEY));
        grid =
                signal
                        ? Optional.of(ImageShape.grey(1, generator.outputSize()))
                        : layout(generator)
                                .filter(
                                        any ->
                                                columns == null
                                                        || generator.outputShape().dimension() > 1);
        threshold =
                asCalibrated
                        ? single(calibration.get(Calibration.Part.THRESHOLD))
                        : OptionalDouble.empty();
    }

    /** Describes a generator's output. Its signals are drawn only where nothing else tells. */
    public static DataDescription of(Generator generator, Supplier<PriorDraws> signals) {
        Calibration calibration = new Calibration(generator);
        return new DataDescription(
                generator, calibration, findColumns(generator, calibration, signals), true);
    }

    /**
     * Returns a generator whose output is never taken for a picture, even if its size is a square.
     */
    public static Generator asSignal(Generator generator) {
        return generator.toBuilder().optMetadata(Map.of(KIND_KEY, "signal")).build();
    }

    /** Returns the likelihood that suits these data when they are seen directly. */
    public Likelihood defaultLikelihood() {
        return kind != Kind.COLUMNS && LogisticSmoothing.gain(generator.outputActivation()) > 0
                ? Likelihood.bernoulliWithGround()
                : Likelihood.gaussianOfUnknownNoise();
    }

    /** Returns the description of data that are seen directly. What the user states prevails. */
    public DataDescription seenWith(Likelihood stated) {
        Likelihood usual = defaultLikelihood();
        int size = generator.outputSize();
        float[] levels = Vectors.toFloats(stated.noiseStds());
        if (stated.kind() == usual.kind()
                && stated.learnsGround() == usual.learnsGround()
                && stated.noiseStd().isEmpty()
                && levels.length == 0) {
            return this;
        }
        if (hasLogVariance(generator)) {
            throw new IllegalArgumentException(
                    "The model's log-variance head gives the noise; leave noiseStd out");
        }
        if (levels.length > 0) {
            Checks.length("list of noise levels (one for each output)", levels.length, size);
        } else if (stated.noiseStd().isPresent()
                && columns.filter(Columns::hasClasses).isPresent()) {
            levels = Vectors.filled(size, (float) Math.max(stated.noiseStd().getAsDouble(), 1e-5));
        } else {
            return withoutColumns();
        }
        return new DataDescription(
                generator,
                calibration,
                new Columns(heads(generator), levels, Columns.Source.STATED),
                false);
    }

    /**
     * Returns the description of data behind a sensor, where only a calibration tells columns
     * apart.
     */
    public DataDescription behindSensor() {
        return new DataDescription(
                generator,
                calibration,
                columns.filter(own -> own.source == Columns.Source.CALIBRATED)
                        .map(Columns::asNumbers)
                        .orElse(null),
                false);
    }

    /** Returns the description with all the values on one scale. */
    public DataDescription withoutColumns() {
        return new DataDescription(generator, calibration, null, false);
    }

    /** Returns whether an output is a number, and no probability of a class. */
    public boolean isNumber(int unit) {
        return columns.isEmpty() || columns.get().heads[unit] == Heads.NUMBER;
    }

    /** Returns the kind of each output, as {@link Heads} names them. */
    public static int[] heads(Generator generator) {
        return generator
                .graph()
                .filter(graph -> generator.outputActivation().equals(Activations.IDENTITY))
                .map(graph -> Heads.of(CompiledGraph.of(graph).dataflow()))
                .orElseGet(() -> Heads.numbers(generator.outputSize()));
    }

    /** Returns whether the generator also gives the log variance of each output's noise. */
    public static boolean hasLogVariance(Generator generator) {
        return generator.graph().map(Graph::hasLogVariance).orElse(false);
    }

    private static @Nullable Columns findColumns(
            Generator generator, Calibration calibration, Supplier<PriorDraws> signals) {
        int size = generator.outputSize();
        int[] heads = heads(generator);
        float[] fitted = calibration.get(Calibration.Part.NOISE);
        if (fitted.length == size) {
            return new Columns(
                    heads,
                    fitted,
                    Columns.Source.CALIBRATED,
                    calibration.get(Calibration.Part.CORRELATION));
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

    /**
     * Returns whether a model says that it makes no pictures. Files of format 2 mark a signal by an
     * empty list of columns.
     */
    public static boolean isMarkedAsRows(Generator generator) {
        return generator.metadata().containsKey(COLUMNS_KEY)
                || "signal".equals(generator.metadata().get(KIND_KEY));
    }

    private static Optional<ImageShape> layout(Generator generator) {
        return isMarkedAsRows(generator)
                ? Optional.empty()
                : Layouts.find(generator)
                        .filter(
                                shape ->
                                        Math.min(shape.height(), shape.width())
                                                >= LEAST_IMAGE_SIDE);
    }

    private static OptionalDouble single(float[] part) {
        return part.length == 1 ? OptionalDouble.of(part[0]) : OptionalDouble.empty();
    }
}
