package ai.djl.mlvamp.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Validation;
import ai.djl.mlvamp.table.Column;
import ai.djl.mlvamp.table.ColumnSurvey;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.table.Timeline;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.util.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Trains a decoder on a table, an array or pictures, and calibrates it. The same examples and seed
 * give the same decoder on one machine. Interrupting the thread ends a run with a {@link
 * java.util.concurrent.CancellationException}. Tables and arrays get a mixture of Gaussians, which
 * needs no PyTorch. Runs on pictures in one JVM take turns. Immutable.
 *
 * <pre>{@code
 * Generator generator = DecoderTrainer.builder().build().train(table).generator();
 * Map<String, List<Object>> filled = Imputation.of(table, generator).filled();
 * }</pre>
 */
public final class DecoderTrainer {

    /** An error above this share of the column mean's is no gain. */
    private static final double USELESS = 0.97;

    /** The seed and the threads. */
    final SolverOptions options;

    final int mostRounds;
    final @Nullable Progress progress;
    final Consumer<String> notes;
    final Consumer<String> warnings;
    private final boolean findsDamage;

    private DecoderTrainer(Builder builder) {
        options = builder.options.build();
        mostRounds = builder.mostRounds;
        progress = builder.progress;
        notes = builder.notes;
        warnings = builder.warnings;
        findsDamage = builder.findsDamage;
    }

    /** Returns a builder that starts from the defaults. */
    public static Builder builder() {
        return new Builder();
    }

    /**
     * Trains on a table with gaps, which maps each column's name to its cells. A {@link
     * ColumnSurvey} picks the columns, and its decisions go to the notes.
     */
    public TrainedDecoder train(Map<String, ? extends List<?>> table) {
        Optional<Timeline> timeline = Timeline.find(table);
        if (timeline.isPresent()) {
            throw Faults.of(
                    "The rows are steps in time along '%s'; fill them with Imputation.ofSeries, or"
                            + " pass a ColumnSurvey's schema to take them as unordered",
                    timeline.get().time());
        }
        ColumnSurvey survey = ColumnSurvey.of(table, Map.of());
        survey.describe().forEach(notes);
        survey.warnings().forEach(warnings);

        return train(table, survey.schema());
    }

    /** Trains on the columns of a table that a schema names. The decoder stores the schema. */
    public TrainedDecoder train(Map<String, ? extends List<?>> table, TableSchema schema) {
        IntStream.Builder categories = IntStream.builder();
        List<String> names = new ArrayList<>();
        int count = 0;
        for (Column column : schema.columns()) {
            int category = column.width() > 1 ? count++ : Rows.NUMBER;
            Collections.nCopies(column.width(), category).forEach(categories::add);
            names.addAll(Collections.nCopies(column.width(), column.name()));
        }
        Rows.checkWidth(names.size());
        Stream<List<@Nullable Object>> cells = sample(schema.rows(table), names.size());
        List<Measurement> rows = cells.filter(schema::isUsual).map(schema::encode).toList();
        TrainedDecoder trained =
                fit(new Rows(rows, categories.build().toArray(), names, Optional.empty()));
        return trained.with(schema.storeIn(trained.generator()));
    }

    /** Trains on rows of one width, such as curves or spectra, in which NaN is a gap. */
    public TrainedDecoder train(float[][] signals) {
        int width = signals.length == 0 ? 0 : signals[0].length;
        Rows.checkWidth(width);
        for (int r = 0; r < signals.length; r++) {
            Checks.length("row " + r, signals[r].length, width);
            if (Arrays.stream(Vectors.toDoubles(signals[r])).anyMatch(Double::isInfinite)) {
                throw new IllegalArgumentException(
                        "The rows hold an infinity; make it NaN if it is a gap");
            }
        }

        List<float[]> some = sample(Arrays.asList(signals), width).toList();
        Stream<float[]> screened = ColumnSurvey.screened(some, notes).stream();
        List<Measurement> rows = screened.map(row -> Measurement.of(row).withNanHidden()).toList();
        return fit(Rows.onGrid(rows, ImageShape.grey(1, width)));
    }

    /**
     * Trains on pictures by the ML-VAMP paper's recipe; see {@link #train(Pictures, Pictures,
     * VaeRecipe)}.
     */
    public TrainedDecoder train(Pictures training, Pictures test)
            throws IOException, MalformedModelException {
        return train(training, test, new VaeRecipe());
    }

    /**
     * Trains a VAE with Bernoulli pixels and, unless the recipe has a setting of that network, a
     * linear model too. Below 2,500 pictures it fits that model alone. Otherwise it keeps the one
     * that better restores gaps in the test pictures. Given 100 pictures or more, a VAE is then
     * calibrated on them. An interrupt during the calibration leaves it uncalibrated, with the
     * thread's flag set.
     *
     * @param training the pictures to learn from
     * @param test the pictures to choose by, and to report on
     * @param recipe how to train the VAE
     * @return the decoder and its report
     */
    public TrainedDecoder train(Pictures training, Pictures test, VaeRecipe recipe)
            throws IOException, MalformedModelException {
        return new PictureChoice(this, training, test).run(recipe);
    }

    /**
     * Does the same, and holds out a {@linkplain Pictures#split tenth} of the pictures to test on.
     * A linear model that is fitted alone learns from them all in the end.
     */
    public TrainedDecoder train(Pictures pictures, VaeRecipe recipe)
            throws IOException, MalformedModelException {
        if (PictureChoice.wantsLinearAlone(recipe, pictures)) {
            return RowTraining.run(this, Rows.onGrid(examples(pictures), pictures.shape()));
        }
        Pictures.Split split = pictures.split((int) options.seed());
        notes.accept("Holding out " + split.test().images().size() + " of the images to test on");
        return train(split.training(), split.test(), recipe);
    }

    /**
     * Trains a mixture of Gaussians on the grey windows of large pictures, for a {@link
     * WindowedProblem} to slide over pictures of any size.
     *
     * @param pictures sets of pictures, each of its own size, in which NaN is a damaged pixel
     * @param height the window's height, from 2 to 16
     * @param width its width
     * @return the decoder, calibrated on gaps in the same pictures
     */
    public TrainedDecoder trainWindows(List<Pictures> pictures, int height, int width) {
        Checks.between("A side of the `window`", height, 2, 16);
        Checks.between("A side of the `window`", width, 2, 16);
        return new WindowTraining(this, pictures, ImageShape.grey(height, width)).run();
    }

    /**
     * Returns the most rows of a width that are learned from. Of more, a uniform sample is taken.
     */
    public static int mostRows(int width) {
        return Math.min(20_000, (1 << 24) / Math.max(width, 1));
    }

    /** Returns a decoder whose metadata say how it was made. */
    Generator withRecipe(Generator decoder, String recipe) {
        Map<String, String> entries =
                Map.of("recipe", recipe + ", seed " + options.seed(), "source", "mlvamp train");
        return decoder.toBuilder().optMetadata(entries).build();
    }

    List<Measurement> examples(Pictures pictures) {
        return sample(pictures.images(), pictures.shape().size()).map(Measurement::of).toList();
    }

    private <T> Stream<T> sample(List<T> rows, int width) {
        long[] chosen = Reservoir.choose(rows.size(), mostRows(width), options.seed());
        return LongStream.of(chosen).mapToObj(r -> rows.get((int) r));
    }

    private TrainedDecoder fit(Rows rows) {
        TrainedDecoder trained =
                RowTraining.run(this, findsDamage ? Screening.withoutDamage(this, rows) : rows);
        Validation test = trained.validation().orElseThrow();
        if (!(test.score().rmse() < USELESS * test.meanRmse()
                || USELESS * test.labelAccuracy() > test.commonestAccuracy())) {
            warnings.accept(
                    "the model does no better than each column's mean or commonest label; the"
                            + " columns say little about each other, or there are too few rows");
        }
        return trained;
    }

    /** Assembles a {@link DecoderTrainer}. */
    public static final class Builder {

        private final SolverOptions.Builder options = SolverOptions.builder().optThreads(1);
        private int mostRounds = Integer.MAX_VALUE;
        private @Nullable Progress progress;
        private Consumer<String> notes = Log::info;
        private Consumer<String> warnings = text -> Log.warn("Warning: " + text);
        private boolean findsDamage;

        private Builder() {}

        /** Sets the seed; the default is 0. */
        public Builder optSeed(int seed) {
            options.optSeed(seed);
            return this;
        }

        /** Sets the threads that fit mixtures, and that test and calibrate the decoder. */
        public Builder optThreads(int threads) {
            options.optThreads(threads);
            return this;
        }

        /** Sets what each stage of the work reports its steps to. */
        public Builder optProgress(Progress progress) {
            this.progress = progress;
            return this;
        }

        /**
         * Sets what receives decisions and warnings, a line at a time. By default they are logged.
         */
        public Builder optNotes(Consumer<String> notes) {
            this.notes = notes;
            warnings = text -> notes.accept("Warning: " + text);
            return this;
        }

        /** Sets the most rounds of EM that a mixture takes before it is tested. */
        public Builder optMaxSteps(int steps) {
            mostRounds = Checks.between("`maxSteps`", steps, 10, Integer.MAX_VALUE);
            return this;
        }

        /**
         * Sets whether a table or an array is first searched for wrong values, which training then
         * leaves out.
         */
        public Builder optFindDamage(boolean wanted) {
            findsDamage = wanted;
            return this;
        }

        /**
         * Builds the trainer.
         *
         * @throws IllegalArgumentException if a setting is out of range
         */
        public DecoderTrainer build() {
            return new DecoderTrainer(this);
        }
    }
}
