package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * A mixture prior as a file's metadata holds it. The floats are the sizes of a mean and of a
 * covariance, and then for each component its member, its weight, its mean and its covariance's
 * lower triangle by rows.
 */
public final class StoredMixture {

    private StoredMixture() {}

    /** Returns a generator with any such prior moved into its metadata. */
    public static Generator store(Generator generator) {
        if (!(generator.prior() instanceof GaussianMixturePrior prior)) {
            return generator;
        }
        DoubleStream.Builder values =
                DoubleStream.builder().add(generator.latentSize()).add(prior.covariance(0).length);
        for (int k = 0; k < prior.componentCount(); k++) {
            values.add(prior.member(k)).add(Math.max(prior.weight(k), Float.MIN_NORMAL));
            Arrays.stream(prior.mean(k)).forEach(values);
            double[][] covariance = prior.covariance(k);
            IntStream.range(0, covariance.length)
                    .forEach(i -> Arrays.stream(covariance[i], 0, i + 1).forEach(values));
        }
        return Calibration.with(
                generator.toBuilder().optPrior(Prior.standardNormal()).build(),
                Calibration.Part.MIXTURE,
                Vectors.toFloats(values.build().toArray()));
    }

    /** Does the reverse, with metadata that are untrusted. */
    public static Generator restore(Generator generator) {
        if (generator.metadata().getOrDefault(Calibration.Part.MIXTURE.key(), "").isEmpty()) {
            return generator;
        }
        double[] values =
                Vectors.toDoubles(new Calibration(generator).get(Calibration.Part.MIXTURE));
        int size = generator.latentSize();
        int varying = values.length < 2 ? -1 : (int) values[1];
        long each = 2 + size + varying * (varying + 1L) / 2;
        if (varying < 0
                || varying > size
                || values[0] != size
                || values.length == 2
                || (values.length - 2) % each != 0) {
            throw Calibration.damaged(Calibration.Part.MIXTURE);
        }
        Map<Double, List<Integer>> members =
                IntStream.iterate(2, at -> at < values.length, at -> at + (int) each)
                        .boxed()
                        .collect(
                                Collectors.groupingBy(
                                        at -> values[at], TreeMap::new, Collectors.toList()));
        List<GaussianMixturePrior> mixtures =
                members.values().stream()
                        .map(
                                starts ->
                                        Prior.gaussianMixture(
                                                starts.stream()
                                                        .mapToDouble(at -> values[at + 1])
                                                        .toArray(),
                                                starts.stream()
                                                        .map(
                                                                at ->
                                                                        Arrays.copyOfRange(
                                                                                values,
                                                                                at + 2,
                                                                                at + 2 + size))
                                                        .toArray(double[][]::new),
                                                starts.stream()
                                                        .map(
                                                                at ->
                                                                        symmetric(
                                                                                values,
                                                                                at + 2 + size,
                                                                                varying))
                                                        .toArray(double[][][]::new)))
                        .toList();
        return Calibration.with(generator, Calibration.Part.MIXTURE).toBuilder()
                .optPrior(GaussianMixturePrior.average(mixtures))
                .build();
    }

    private static double[][] symmetric(double[] values, int start, int size) {
        double[][] matrix = new double[size][size];
        for (int i = 0, at = start; i < size; i++) {
            for (int j = 0; j <= i; j++, at++) {
                matrix[i][j] = values[at];
                matrix[j][i] = values[at];
            }
        }
        return matrix;
    }
}
