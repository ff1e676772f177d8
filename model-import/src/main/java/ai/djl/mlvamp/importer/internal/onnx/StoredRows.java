package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.RowDecoder;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * A {@link RowDecoder} in an ONNX file, where it is a graph that any runtime runs, beside a list of
 * its marginals.
 */
final class StoredRows {

    /** A long step keeps the rounding of the offsets out of the weights. */
    private static final float STEP = 1024;

    private static final int CHECKS = 8;
    private static final double TOLERANCE = 1e-3;

    private StoredRows() {}

    /**
     * Appends a marginal of one column. Each rising piece is a ReLU6, times a sixth of its rise.
     * Unlike a sum of hinges, that is exact on the flat pieces.
     */
    static String ramps(OnnxNodes out, String score, Marginal marginal) {
        double[] scores = marginal.scores();
        double[] values = marginal.values();
        int[] rising =
                IntStream.range(1, values.length).filter(n -> values[n] > values[n - 1]).toArray();
        float[] gains = new float[rising.length];
        float[] shifts = new float[rising.length];
        float[] rises = new float[rising.length];
        for (int r = 0; r < rising.length; r++) {
            int end = rising[r];
            double gain = 6 / (scores[end] - scores[end - 1]);
            gains[r] = (float) gain;
            shifts[r] = (float) (-gain * scores[end - 1]);
            rises[r] = (float) ((values[end] - values[end - 1]) / 6);
        }
        String lines =
                out.node("Gemm", score, out.tensor(gains, 1, gains.length), out.list(shifts));
        String steps = out.activation(lines, Activations.clip(0, 6), 0);
        String least = out.list(new float[] {(float) values[0]});
        return out.node("Gemm", steps, out.tensor(rises, rises.length, 1), least);
    }

    /**
     * Returns a generator with its graph as a {@link RowDecoder}, if it is one. A mixture may also
     * be the prior of any other network, which stays as it is.
     */
    static Generator typed(Generator graph, Map<Integer, Marginal> marginals) {
        if (!(graph.prior() instanceof GaussianMixturePrior prior)
                || graph.conditionSize() > 0
                || DataDescription.hasLogVariance(graph)) {
            return graph;
        }
        int[] heads = DataDescription.heads(graph);
        int[] numbers = IntStream.range(0, heads.length).filter(i -> heads[i] < 0).toArray();
        int rank = prior.covariance(0).length;
        int classes = heads.length - numbers.length;
        if (classes + marginals.size() == 0
                || rank + classes != graph.latentSize()
                || rank > numbers.length) {
            return graph;
        }
        float[] offsets = Vectors.picked(graph.generate(new float[rank + classes]), numbers);
        float[][] weights = new float[numbers.length][rank];
        for (int j = 0; j < rank; j++) {
            float[] latent = new float[rank + classes];
            latent[j] = STEP;
            float[] moved = graph.generate(latent);
            for (int n = 0; n < numbers.length; n++) {
                weights[n][j] = (moved[numbers[n]] - offsets[n]) / STEP;
            }
        }
        RowDecoder decoder = new RowDecoder(heads, weights, offsets, marginals);
        if (!agree(graph, decoder, prior)) {
            return graph;
        }
        return graph.toBuilder()
                .setGraph(decoder, Activations.IDENTITY)
                .optOutputAffine(new float[] {1}, new float[] {0})
                .build();
    }

    /**
     * Compares the two on draws of the prior. Each output's miss counts against its size and its
     * spread.
     */
    private static boolean agree(Generator graph, RowDecoder decoder, Prior prior) {
        RandomGenerator random = new SplittableRandom(0);
        int size = graph.outputSize();
        float[] origin = graph.generate(new float[graph.latentSize()]);
        double[] misses = new double[size];
        double[] scales = new double[size];
        decoder.marginals().forEach((output, marginal) -> scales[output] = marginal.range());
        for (int check = 0; check < CHECKS; check++) {
            float[] latent = prior.sample(graph.latentSize(), random);
            float[] found = graph.generate(latent);
            float[] expected = decoder.apply(latent, new float[0]);
            for (int i = 0; i < size; i++) {
                misses[i] += Math.abs(found[i] - expected[i]);
                scales[i] += Math.abs(found[i] - origin[i]) + TOLERANCE * Math.abs(origin[i]);
            }
        }
        return IntStream.range(0, size).allMatch(i -> misses[i] <= TOLERANCE * scales[i]);
    }
}
