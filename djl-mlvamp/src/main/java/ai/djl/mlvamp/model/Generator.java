package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A trained network that maps a latent to a signal: a prior, either a chain of dense layers or a
 * {@link Graph}, and an elementwise scale and shift of the output. Immutable.
 */
public final class Generator {

    /** The metadata entry whose value {@code class} marks a class label, so that files keep it. */
    private static final String CONDITION_KEY = "mlvamp.condition";

    private final Prior prior;
    private final List<Layer> layers;
    private final @Nullable Graph graph;
    private final Activation outputActivation;
    private final int latentSize;
    private final int conditionSize;
    private final Shape outputShape;
    private final float[] outputScale;
    private final float[] outputShift;
    private final Calibration calibration;
    private final Map<String, String> metadata;
    private final @Nullable BiFunction<Integer, Integer, Generator> sizes;

    private Generator(Builder builder) {
        sizes = builder.sizes;
        layers = List.copyOf(builder.layers);
        graph = builder.graph;
        if (layers.isEmpty() == (graph == null)) {
            throw new IllegalArgumentException(
                    "A generator needs at least one layer, or else a graph");
        }
        int size;
        if (graph == null) {
            latentSize = layers.get(0).linear().inputs();
            IntStream labels = layers.stream().mapToInt(layer -> layer.linear().conditionSize());
            conditionSize = labels.max().orElse(0);
            checkChain();
            size = layers.get(layers.size() - 1).linear().outputs();
            outputActivation = layers.get(layers.size() - 1).activation();
        } else {
            latentSize = graph.latentSize();
            conditionSize = graph.conditionSize();
            size = graph.outputSize();
            outputActivation = builder.graphActivation;
        }
        prior = builder.prior;
        prior.checkSize(latentSize);
        outputShape =
                builder.outputShape == null
                        ? new Shape(size)
                        : new Shape(builder.outputShape.getShape().clone());
        if (outputShape.size() != size
                || Arrays.stream(outputShape.getShape()).anyMatch(n -> n < 1 || n > size)) {
            throw Faults.of(
                    "Output shape %s does not hold the last layer's %s values", outputShape, size);
        }
        outputScale = perOutput("output scale", builder.outputScale, size);
        outputShift = perOutput("output shift", builder.outputShift, size);
        calibration = builder.calibration;
        calibration.check(size);
        metadata = Collections.unmodifiableMap(new TreeMap<>(builder.metadata));
    }

    /** Returns an empty builder. */
    public static Builder builder() {
        return new Builder();
    }

    /** Returns a generator whose signal is its latent, for sparse recovery and the like. */
    public static Generator ofPrior(Prior prior, int size) {
        Checks.between("The size", size, 1, 4096);
        float[] identity = new float[size * size];
        for (int i = 0; i < size; i++) {
            identity[i * size + i] = 1;
        }
        return builder()
                .addLayer(
                        new Layer(LinearStage.of(identity, new float[size]), Activations.IDENTITY))
                .optPrior(prior)
                .build();
    }

    /** Returns a builder that starts from this generator. */
    public Builder toBuilder() {
        return (graph == null
                        ? builder().setLayers(layers)
                        : builder().setGraph(graph, outputActivation))
                .optPrior(prior)
                .optOutputShape(outputShape)
                .optOutputAffine(outputScale, outputShift)
                .optCalibration(calibration)
                .optSizes(sizes)
                .optMetadata(metadata);
    }

    /**
     * Returns whether the latent's height and width are free, so that {@link #forSize} applies.
     * Until then this generator has the least size that works.
     */
    public boolean hasFreeSize() {
        return sizes != null;
    }

    /**
     * Returns this network for pictures of one size. Its latent is the least whose output covers
     * them, and that output is cropped evenly.
     *
     * @throws IllegalArgumentException if the size is not free, or is past the limits
     */
    public Generator forSize(int height, int width) {
        if (sizes == null || height < 1 || width < 1) {
            throw Faults.of(
                    "The model draws %s, and not %s x %s pixels", outputShape, height, width);
        }
        Generator sized = sizes.apply(height, width);
        return sized.toBuilder()
                .setGraph(Objects.requireNonNull(sized.graph), outputActivation)
                .optPrior(prior)
                .setMetadata(metadata)
                .build();
    }

    /** Returns whether the labels are one class, given one-hot, as for an embedding. */
    public boolean hasClassLabel() {
        return conditionSize > 0 && "class".equals(metadata.get(CONDITION_KEY));
    }

    /**
     * Returns this generator with a change to its calibration, such as {@code own ->
     * own.withNoise(0.1f)}.
     */
    public Generator calibrated(UnaryOperator<Calibration> change) {
        return toBuilder().optCalibration(change.apply(calibration)).build();
    }

    /** Returns what was fitted to examples of the data. */
    public Calibration calibration() {
        return calibration;
    }

    /** Returns the distribution of the latent. */
    public Prior prior() {
        return prior;
    }

    /**
     * Returns the layers of a dense chain, from the latent to the signal.
     *
     * @throws IllegalStateException if the generator has a {@link #graph()} instead
     */
    public List<Layer> layers() {
        if (graph != null) {
            throw new IllegalStateException(
                    "The generator is no chain of dense layers; see graph()");
        }
        return layers;
    }

    /** Returns the network up to the output activation, unless it is a chain of dense layers. */
    public Optional<Graph> graph() {
        return Optional.ofNullable(graph);
    }

    /** Returns the last layer's activation. */
    public Activation outputActivation() {
        return outputActivation;
    }

    /** Returns the number of values in a latent. */
    public int latentSize() {
        return latentSize;
    }

    /** Returns the number of label inputs that the user fixes; 0 unless conditional. */
    public int conditionSize() {
        return conditionSize;
    }

    /** Returns the number of values in a signal. */
    public int outputSize() {
        return outputScale.length;
    }

    /** Returns the shape of one signal, with no batch axis. */
    public Shape outputShape() {
        return new Shape(outputShape.getShape().clone());
    }

    /** Returns the factor on each output, applied after the last activation. */
    public float[] outputScale() {
        return outputScale.clone();
    }

    /** Returns the term added to each output, after the scale. */
    public float[] outputShift() {
        return outputShift.clone();
    }

    /** Returns what the model's file says of itself, such as its provenance. */
    public Map<String, String> metadata() {
        return metadata;
    }

    /** Returns the noiseless signal of one latent, in double precision for a dense chain. */
    public float[] generate(float[] latent) {
        return generate(latent, new float[0]);
    }

    /** Returns the noiseless signal of one latent and its labels. */
    public float[] generate(float[] latent, float[] condition) {
        return run(latent, condition, null);
    }

    /** Returns a signal of one latent and its labels, drawing the noise of each stage. */
    public float[] sample(float[] latent, float[] condition, RandomGenerator random) {
        return run(latent, condition, random);
    }

    private float[] run(float[] latent, float[] condition, @Nullable RandomGenerator random) {
        Checks.length("latent", latent.length, latentSize());
        Checks.length("condition", condition.length, conditionSize);
        double[] x = new double[latent.length];
        Arrays.setAll(x, i -> latent[i]);
        if (graph != null) {
            float[] preactivation = graph.apply(latent, condition);
            x = new double[outputScale.length];
            Arrays.setAll(x, i -> outputActivation.forUnit(i).value(preactivation[i]));
        }
        for (Layer layer : layers) {
            x = layer.linear().apply(x, condition);
            for (int i = 0; i < x.length; i++) {
                double input = x[i] + noise(layer.linear().noiseStd(), random);
                x[i] =
                        layer.activation().forUnit(i).value(input)
                                + noise(layer.activationNoiseStd(), random);
            }
        }
        float[] signal = new float[x.length];
        for (int i = 0; i < x.length; i++) {
            signal[i] = (float) (outputScale[i] * x[i] + outputShift[i]);
        }
        return signal;
    }

    private static double noise(double std, @Nullable RandomGenerator random) {
        return random == null || std == 0 ? 0 : std * random.nextGaussian();
    }

    private void checkChain() {
        int width = layers.get(0).linear().inputs();
        for (int i = 0; i < layers.size(); i++) {
            LinearStage stage = layers.get(i).linear();
            if (stage.inputs() != width) {
                throw Faults.of(
                        "Layer %s takes %s inputs, but the layer before gives %s",
                        i + 1, stage.inputs(), width);
            }
            if (stage.conditionSize() != 0) {
                Checks.length(
                        "condition of layer " + (i + 1), stage.conditionSize(), conditionSize);
            }
            width = stage.outputs();
        }
    }

    private static float[] perOutput(String name, float[] values, int size) {
        Checks.finite(name, values);
        if (values.length == 1) {
            return Vectors.filled(size, values[0]);
        }
        Checks.length(name, values.length, size);
        return values;
    }

    /** Assembles a {@link Generator}. */
    public static final class Builder {

        private List<Layer> layers = new ArrayList<>();
        private @Nullable Graph graph;
        private Activation graphActivation = Activations.IDENTITY;
        private Prior prior = Prior.standardNormal();
        private Calibration calibration = Calibration.NONE;
        private @Nullable Shape outputShape;
        private float[] outputScale = {1};
        private float[] outputShift = {0};
        private final Map<String, String> metadata = new TreeMap<>();

        private @Nullable BiFunction<Integer, Integer, Generator> sizes;

        private Builder() {}

        /** Appends a layer. */
        public Builder addLayer(Layer layer) {
            layers.add(layer);
            return this;
        }

        /** Replaces all the layers, or the graph. */
        public Builder setLayers(List<Layer> layers) {
            this.layers = new ArrayList<>(layers);
            graph = null;
            return this;
        }

        /** Replaces the layers by a graph, and the activation that follows it. */
        public Builder setGraph(Graph graph, Activation outputActivation) {
            layers.clear();
            this.graph = graph;
            graphActivation = outputActivation;
            return this;
        }

        /** Sets the prior; the default is N(0, I). */
        public Builder optPrior(Prior prior) {
            this.prior = prior;
            return this;
        }

        /** Sets the shape of one signal; the default is flat. */
        public Builder optOutputShape(Shape shape) {
            outputShape = shape;
            return this;
        }

        /** Sets signal = scale·output + shift. Each array has one value, or one per output. */
        public Builder optOutputAffine(float[] scale, float[] shift) {
            outputScale = scale.clone();
            outputShift = shift.clone();
            return this;
        }

        /** Sets what was fitted to examples; the default is nothing. */
        public Builder optCalibration(Calibration calibration) {
            this.calibration = calibration;
            return this;
        }

        /**
         * Sets what makes the network for a picture's height and width; by default it has one size.
         */
        public Builder optSizes(@Nullable BiFunction<Integer, Integer, Generator> sizes) {
            this.sizes = sizes;
            return this;
        }

        /** Says whether the labels are one class, given one-hot. */
        public Builder optClassLabel(boolean isClass) {
            metadata.compute(CONDITION_KEY, (key, old) -> isClass ? "class" : null);
            return this;
        }

        /** Replaces all the metadata. */
        public Builder setMetadata(Map<String, String> entries) {
            metadata.clear();
            return optMetadata(entries);
        }

        /** Adds metadata entries. */
        public Builder optMetadata(Map<String, String> entries) {
            metadata.putAll(entries);
            return this;
        }

        /**
         * Builds the generator.
         *
         * @throws IllegalArgumentException if the parts do not fit each other
         */
        public Generator build() {
            return new Generator(this);
        }
    }
}
