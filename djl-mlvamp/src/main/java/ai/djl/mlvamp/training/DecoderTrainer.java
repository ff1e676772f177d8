package ai.djl.mlvamp.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.Column;
import ai.djl.mlvamp.table.ColumnNames;
import ai.djl.mlvamp.table.ColumnSurvey;
import ai.djl.mlvamp.table.Sentinels;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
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

    private final Recipe recipe;
    private final @Nullable Path checkpoint;
    private final int mostSteps;
    private final boolean calibrates;
    private final boolean findsDamage;
    private final Consumer<Generator> onTrained;
    private final SolverOptions options;
    private final Progress progress;
    private final Consumer<String> notes;

    /** The settings of a network that were given. */
    private final List<String> pictureSettings;

    private DecoderTrainer(Builder builder) {
        recipe =
                new Recipe(
                        builder.widths,
                        builder.channels,
                        builder.epochs,
                        builder.batchSize,
                        builder.learningRate,
                        builder.anneal,
                        builder.klWeight,
                        builder.seed);
        checkpoint = builder.checkpoint;
        mostSteps = builder.mostSteps;
        options = SolverOptions.builder().optSeed(builder.seed).optThreads(builder.threads).build();
        progress = builder.progress;
        notes = builder.notes;
        pictureSettings = List.copyOf(builder.networkSettings);
        calibrates = builder.calibrates;
        findsDamage = builder.findsDamage;
        onTrained = builder.onTrained;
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
        ColumnSurvey survey = ColumnSurvey.of(table, Map.of());
        survey.describe().forEach(notes);
        table.forEach(
                (name, cells) ->
                        warnOfCode(
                                "column " + ColumnNames.quote(name),
                                cells.stream()
                                        .filter(Number.class::isInstance)
                                        .mapToDouble(cell -> ((Number) cell).doubleValue())));
        return train(table, survey.schema());
    }

    /** Trains on the columns of a table that a schema names. The decoder stores the schema. */
    public TrainedDecoder train(Map<String, ? extends List<?>> table, TableSchema schema) {
        List<Integer> heads = new ArrayList<>();
        List<String> names = new ArrayList<>();
        int categories = 0;
        for (Column column : schema.columns()) {
            heads.addAll(
                    Collections.nCopies(
                            column.width(), column.width() > 1 ? categories++ : Heads.NUMBER));
            names.addAll(Collections.nCopies(column.width(), column.name()));
        }
        Rows.checkWidth(heads.size());
        List<List<@Nullable Object>> cells = schema.rows(table);
        Rows rows =
                new Rows(
                        sample(cells.size(), heads.size())
                                .mapToObj(r -> schema.encode(cells.get(r)))
                                .toList(),
                        heads.stream().mapToInt(head -> head).toArray(),
                        names);
        return fit(rows, false, schema::storeIn);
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
        warnOfCode(
                "the rows",
                Arrays.stream(signals)
                        .flatMapToDouble(row -> Arrays.stream(Vectors.toDoubles(row))));
        Rows rows =
                new Rows(
                        sample(signals.length, width)
                                .mapToObj(r -> Measurement.of(signals[r]).withNanHidden())
                                .toList(),
                        IntStream.range(0, width).map(i -> Heads.NUMBER).toArray(),
                        List.of());
        return fit(rows, true, UnaryOperator.identity());
    }

    /**
     * Trains a VAE with Bernoulli pixels and, unless a setting describes that network, a linear
     * model too. It keeps the one that better restores gaps in the test pictures. Given 100
     * pictures or more, a VAE is then calibrated on them. An interrupt during the calibration
     * leaves it uncalibrated, with the thread's flag set.
     *
     * @param training the pictures to learn from
     * @param test the pictures to choose by, and to report on
     * @return the decoder and its report
     */
    public TrainedDecoder train(Pictures training, Pictures test)
            throws IOException, MalformedModelException {
        if (!test.shape().equals(training.shape())) {
            throw new IllegalArgumentException(
                    "The test pictures must have the training pictures' shape");
        }
        warnOfUnused(mostSteps == Integer.MAX_VALUE ? List.of() : List.of("maxSteps"), "pictures");
        Generator decoder = PictureTraining.run(recipe, training, test, checkpoint, notes);
        onTrained.accept(decoder);
        List<Measurement> examples =
                sample(training.images().size(), training.shape().size())
                        .mapToObj(r -> Measurement.of(training.images().get(r)))
                        .toList();
        PictureChoice choice =
                new PictureChoice(
                        examples,
                        test,
                        new RowFit.Effort(recipe.seed(), mostSteps, options, progress),
                        notes);
        return choice.run(decoder, pictureSettings.isEmpty(), calibrates);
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
        warnOfUnused(pictureSettings, "windows");
        ImageShape window =
                ImageShape.grey(
                        Checks.between("A side of the `window`", height, 2, 16),
                        Checks.between("A side of the `window`", width, 2, 16));
        return new WindowTraining(pictures, window, recipe.seed())
                .run(new RowFit.Effort(recipe.seed(), mostSteps, options, progress));
    }

    /**
     * Returns the most rows of a width that are learned from. Of more, a uniform sample is taken.
     */
    public static int mostRows(int width) {
        return Math.min(20_000, (1 << 24) / Math.max(width, 1));
    }

    private IntStream sample(int count, int width) {
        return LongStream.of(Reservoir.choose(count, mostRows(width), recipe.seed()))
                .mapToInt(Math::toIntExact);
    }

    private TrainedDecoder fit(Rows rows, boolean isArray, UnaryOperator<Generator> described) {
        warnOfUnused(pictureSettings, "a table or an array");
        RowFit.Effort effort = new RowFit.Effort(recipe.seed(), mostSteps, options, progress);
        TrainedDecoder trained =
                RowFit.run(
                        findsDamage ? Screening.withoutDamage(rows, isArray, effort) : rows,
                        isArray,
                        effort,
                        notes);
        return new TrainedDecoder(
                described.apply(trained.generator()), trained.report(), trained.validation());
    }

    private void warnOfUnused(List<String> settings, String data) {
        settings.forEach(
                name ->
                        notes.accept(
                                "Warning: `"
                                        + name
                                        + "` does not apply to "
                                        + data
                                        + ", and has no effect"));
    }

    private static void log(String line) {
        if (line.startsWith("Warning")) {
            Log.warn(line);
        } else {
            Log.info(line);
        }
    }

    private void warnOfCode(String place, DoubleStream values) {
        Sentinels codes = new Sentinels();
        values.forEach(codes::add);
        codes.suspect()
                .ifPresent(
                        text ->
                                notes.accept(
                                        "Warning: in "
                                                + place
                                                + ", "
                                                + text
                                                + "; if it marks a gap, make it NaN, and if it is"
                                                + " wrong, set findDamage"));
    }

    /**
     * Assembles a {@link DecoderTrainer}. For pictures, the defaults are the ML-VAMP paper's
     * recipe.
     */
    public static final class Builder {
        private int seed;
        private int threads = 1;
        private int mostSteps = Integer.MAX_VALUE;
        private Progress progress = new Silence();
        private Consumer<String> notes = DecoderTrainer::log;
        private List<Integer> widths = List.of(20, 400);
        private List<Integer> channels = List.of();
        private int epochs = 40;
        private int batchSize = 100;
        private double learningRate = 0.001;
        private boolean anneal;
        private double klWeight = 1;
        private @Nullable Path checkpoint;

        private final SortedSet<String> networkSettings = new TreeSet<>();
        private boolean calibrates = true;
        private boolean findsDamage;
        private Consumer<Generator> onTrained = decoder -> {};

        private Builder() {}

        /** Sets the seed; the default is 0. */
        public Builder optSeed(int seed) {
            this.seed = seed;
            return this;
        }

        /** Sets the threads of the solver that tests and calibrates the decoder. */
        public Builder optThreads(int threads) {
            this.threads = threads;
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
            return this;
        }

        /**
         * For tables and arrays, sets the most rounds of EM before the held-out test; the default
         * is 12.
         */
        public Builder optMaxSteps(int steps) {
            mostSteps = Checks.between("`maxSteps`", steps, 10, Integer.MAX_VALUE);
            return this;
        }

        /** For pictures, sets the latent's size and then the dense hidden layers'. */
        public Builder optWidths(List<Integer> widths) {
            this.widths = List.copyOf(widths);
            networkSettings.add("widths");
            return this;
        }

        /**
         * For pictures, makes the decoder convolutional: each feature map's channels, smallest map
         * first.
         */
        public Builder optChannels(List<Integer> channels) {
            this.channels = List.copyOf(channels);
            networkSettings.add("channels");
            return this;
        }

        /** For pictures, sets the number of passes over them; the default is 40. */
        public Builder optEpochs(int epochs) {
            this.epochs = epochs;
            networkSettings.add("epochs");
            return this;
        }

        /** For pictures, sets the number in one step; the default is 100. */
        public Builder optBatchSize(int batchSize) {
            this.batchSize = batchSize;
            networkSettings.add("batchSize");
            return this;
        }

        /** Does both {@link #optEpochs(int)} and {@link #optBatchSize}. */
        public Builder optEpochs(int epochs, int batchSize) {
            return optEpochs(epochs).optBatchSize(batchSize);
        }

        /** For pictures, sets Adam's step size; the default is 0.001. */
        public Builder optLearningRate(double rate) {
            learningRate = rate;
            networkSettings.add("learningRate");
            return this;
        }

        /** For pictures, sets whether that rate falls to zero along half a cosine. */
        public Builder optAnneal(boolean anneal) {
            this.anneal = anneal;
            networkSettings.add("anneal");
            return this;
        }

        /** Does both {@link #optLearningRate(double)} and {@link #optAnneal}. */
        public Builder optLearningRate(double rate, boolean anneal) {
            return optLearningRate(rate).optAnneal(anneal);
        }

        /**
         * For pictures, sets the weight of the latent's divergence. Below 1, it holds more detail.
         */
        public Builder optKlWeight(double weight) {
            klWeight = weight;
            networkSettings.add("klWeight");
            return this;
        }

        /**
         * For pictures, sets a file that is saved after each epoch, and resumed from if it exists.
         */
        public Builder optCheckpoint(@Nullable Path file) {
            checkpoint = file;
            if (file != null) {
                networkSettings.add("checkpoint");
            }
            return this;
        }

        /**
         * For pictures, sets whether a VAE is calibrated after its training; the default is true.
         */
        public Builder optCalibration(boolean wanted) {
            calibrates = wanted;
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
         * For pictures, sets what receives the VAE as soon as it is trained, so that it can be
         * saved before the calibration.
         */
        public Builder optOnTrained(Consumer<Generator> receiver) {
            onTrained = receiver;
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

    private static final class Silence implements Progress {
        @Override
        public void reset(String message, long max, @Nullable String trailingMessage) {}

        @Override
        public void start(long initialProgress) {}

        @Override
        public void end() {}

        @Override
        public void increment(long increment) {}

        @Override
        public void update(long progress, @Nullable String message) {}
    }
}
