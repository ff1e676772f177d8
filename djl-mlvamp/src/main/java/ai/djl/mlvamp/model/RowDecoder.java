package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.ndarray.types.Shape;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * The decoder of a mixture of Gaussians over a table's rows. Its latent holds some scores, and then
 * a logit for each class. A number is a linear function of the scores, or a {@link Marginal} of its
 * own one, and each category is a softmax. Under a prior whose components hold the logits constant,
 * the posterior has a closed form. Immutable.
 */
public final class RowDecoder implements Graph {

    private final int[] categories;
    private final int[] numbers;
    private final float[][] weights;
    private final float[] offsets;
    private final Map<Integer, Marginal> marginals;

    /**
     * Copies a decoder's parts.
     *
     * @param categories for each output, the category that it is a class of, or a negative value
     *     for a number; a category's classes are adjacent
     * @param weights each number's weight on each score
     * @param offsets each number's value where the scores are zero
     * @param marginals by output, what replaces those two for some numbers; the nth number takes
     *     the nth score
     */
    public RowDecoder(
            int[] categories,
            float[][] weights,
            float[] offsets,
            Map<Integer, Marginal> marginals) {
        this.categories =
                Arrays.stream(categories).map(category -> Math.max(category, -1)).toArray();
        numbers = IntStream.range(0, categories.length).filter(i -> categories[i] < 0).toArray();
        Checks.length("list of weights", weights.length, numbers.length);
        Checks.length("list of offsets", offsets.length, numbers.length);
        this.weights = Arrays.stream(weights).map(float[]::clone).toArray(float[][]::new);
        this.offsets = offsets.clone();
        this.marginals = Collections.unmodifiableMap(new TreeMap<>(marginals));
        for (float[] row : weights) {
            Checks.length("row of weights", row.length, rank());
        }
        for (int output : marginals.keySet()) {
            Checks.between(
                    "A marginal's score", Arrays.binarySearch(numbers, output), 0, rank() - 1);
        }
    }

    /**
     * Returns a generator of this decoder. Where it is linear, that is one dense layer, which every
     * route takes.
     */
    public Generator.Builder toGenerator() {
        if (marginals.isEmpty() && numbers.length == categories.length) {
            return Generator.builder()
                    .addLayer(new Layer(LinearStage.of(weights(), offsets), Activations.IDENTITY));
        }
        return Generator.builder().setGraph(this, Activations.IDENTITY);
    }

    /** Returns each output's category, or −1 for a number. */
    public int[] categories() {
        return categories.clone();
    }

    /** Returns the number of scores. */
    public int rank() {
        return numbers.length == 0 ? 0 : weights[0].length;
    }

    /** Returns the numbers' weights, row by row. */
    public float[] weights() {
        FloatBuffer joined = FloatBuffer.allocate(numbers.length * rank());
        Arrays.stream(weights).forEach(joined::put);
        return joined.array();
    }

    /** Returns the numbers' offsets. */
    public float[] offsets() {
        return offsets.clone();
    }

    /** Returns the marginals, in the order of their outputs. */
    public Map<Integer, Marginal> marginals() {
        return marginals;
    }

    @Override
    public List<Node> nodes() {
        return List.of(
                new Node("latent", List.of(), new Shape(latentSize())),
                new Node("numbers and classes", List.of(0), new Shape(outputSize())));
    }

    @Override
    public int latentSize() {
        return rank() + categories.length - numbers.length;
    }

    @Override
    public int conditionSize() {
        return 0;
    }

    @Override
    public int outputSize() {
        return categories.length;
    }

    @Override
    public boolean hasLogVariance() {
        return false;
    }

    @Override
    public long multiplyAdds() {
        return (long) numbers.length * rank();
    }

    @Override
    public float[] apply(float[] latent, float[] condition) {
        Checks.length("latent", latent.length, latentSize());
        float[] row = new float[categories.length];
        float[] scores = Arrays.copyOf(latent, rank());
        for (int n = 0; n < numbers.length; n++) {
            Marginal marginal = marginals.get(numbers[n]);
            row[numbers[n]] =
                    (float)
                            (marginal == null
                                    ? offsets[n] + Vectors.dot(weights[n], scores)
                                    : marginal.value(scores[n]));
        }
        for (int first = 0, end = 1, logit = rank(); first < row.length; end++) {
            if (end == row.length || categories[end] != categories[first]) {
                if (categories[first] >= 0) {
                    float[] logits = Arrays.copyOfRange(latent, logit, logit + end - first);
                    double[] chances = Vectors.softmax(Vectors.toDoubles(logits));
                    System.arraycopy(Vectors.toFloats(chances), 0, row, first, chances.length);
                    logit += end - first;
                }
                first = end;
            }
        }
        return row;
    }
}
