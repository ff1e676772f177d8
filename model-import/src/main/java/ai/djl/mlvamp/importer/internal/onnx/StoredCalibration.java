package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.RowDecoder;
import ai.djl.mlvamp.model.VarianceFactors;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.TreeMap;

/**
 * A generator's calibration and prior as an ONNX file's metadata hold them. Each part has its own
 * key, and is little-endian floats in base64. The factors of windows are decimals, with commas
 * between.
 */
public final class StoredCalibration {

    static final String PREFIX = "mlvamp.calibration.";

    /** The entry whose value {@code signal} says that a flat output is no picture. */
    static final String DATA_KEY = "mlvamp.data";

    /** The names of a table's columns. Even an empty list says that the output is no picture. */
    private static final String COLUMNS_KEY = PREFIX + "columns";

    private static final int DEPTHS = VarianceFactors.DEPTHS;

    private final Map<String, String> entries;

    private StoredCalibration(Generator generator) {
        entries = new TreeMap<>(generator.metadata());
    }

    /** Returns a generator with these parts moved out of its metadata, which are untrusted. */
    public static Generator read(Generator plain) {
        StoredCalibration stored = new StoredCalibration(plain);
        Calibration calibration = stored.takeCalibration(plain.outputSize());
        Prior prior = stored.takePrior(plain.latentSize());
        Map<Integer, Marginal> marginals = stored.takeMarginals();
        Generator.Builder builder = plain.toBuilder().setMetadata(stored.entries);
        return StoredRows.typed(
                builder.optCalibration(calibration).optPrior(prior).build(), marginals);
    }

    /** Returns a generator's metadata, with these parts among them. */
    public static Map<String, String> metadata(Generator generator) {
        StoredCalibration stored = new StoredCalibration(generator);
        stored.put(generator.calibration());
        stored.put(generator.prior());
        if (generator.graph().orElse(null) instanceof RowDecoder rows) {
            stored.putMarginals(rows.marginals());
        }
        return stored.entries;
    }

    private Calibration takeCalibration(int outputs) {
        Calibration calibration =
                Calibration.NONE
                        .withNoise(take("noise"))
                        .withNeighbours(take("neighbours"))
                        .withCorrelation(take("correlation"));
        if ("signal".equals(entries.remove(DATA_KEY))) {
            calibration = calibration.withData(Calibration.Data.SIGNAL);
        } else if (entries.containsKey(COLUMNS_KEY)) {
            calibration = calibration.withData(Calibration.Data.TABLE);
        }
        FloatBuffer threshold = take("threshold", 1);
        if (threshold.hasRemaining()) {
            calibration = calibration.withThreshold(threshold.get());
        }
        FloatBuffer gaps = take("gaps", 2L * (DEPTHS + outputs));
        if (gaps.hasRemaining()) {
            VarianceFactors scattered =
                    new VarianceFactors(next(gaps, DEPTHS), next(gaps, outputs));
            VarianceFactors holes = new VarianceFactors(next(gaps, DEPTHS), next(gaps, outputs));
            calibration = calibration.withGapFactors(new Calibration.GapFactors(scattered, holes));
        }
        FloatBuffer sensor = take("sensor", 1L + outputs);
        if (sensor.hasRemaining()) {
            calibration = calibration.withSensorFactors(sensor.get(), next(sensor, outputs));
        }
        calibration = calibration.withUnevenResidual(take("uneven", 1).hasRemaining());
        float[] windows = takeDecimals("windows");
        return calibration.withWindowFactors(
                windows.length == 0 ? null : new VarianceFactors(windows));
    }

    private void put(Calibration calibration) {
        if (calibration.data() == Calibration.Data.SIGNAL) {
            entries.put(DATA_KEY, "signal");
        } else if (calibration.data() == Calibration.Data.TABLE) {
            entries.putIfAbsent(COLUMNS_KEY, "[]");
        }
        put("noise", calibration.noise());
        put("neighbours", calibration.neighbours());
        put("correlation", calibration.correlation());
        calibration.threshold().ifPresent(score -> put("threshold", new float[] {(float) score}));
        if (calibration.gapFactors().isPresent()) {
            VarianceFactors scattered = calibration.gapFactors().get().scattered();
            VarianceFactors holes = calibration.gapFactors().get().holes();
            put(
                    "gaps",
                    scattered.byDepth(),
                    scattered.byPosition(),
                    holes.byDepth(),
                    holes.byPosition());
        }
        if (calibration.sensorFactors().length > 0) {
            put(
                    "sensor",
                    new float[] {calibration.sensorFingerprint()},
                    calibration.sensorFactors());
        }
        if (calibration.unevenResidual()) {
            put("uneven", new float[] {1});
        }
        calibration.windowFactors().ifPresent(factors -> putDecimals("windows", factors.byDepth()));
    }

    /** A Gaussian is its mean, and then its covariance. */
    private Prior takePrior(int size) {
        FloatBuffer gaussian = take("prior", size * (size + 1L));
        FloatBuffer mixture = FloatBuffer.wrap(take("mixture"));
        if (mixture.hasRemaining()) {
            return mixture(mixture, size);
        } else if (!gaussian.hasRemaining()) {
            return Prior.standardNormal();
        }
        double[] mean = Vectors.toDoubles(next(gaussian, size));
        double[][] covariance = new double[size][];
        Arrays.setAll(covariance, i -> Vectors.toDoubles(next(gaussian, size)));
        return Prior.gaussian(mean, covariance);
    }

    /**
     * A mixture is the sizes of a mean and of a covariance, and then for each component its member,
     * its weight, its mean and its covariance's lower triangle by rows.
     */
    private static Prior mixture(FloatBuffer values, int size) {
        int varying = values.remaining() > 2 && values.get() == size ? (int) values.get() : -1;
        long each = 2 + size + varying * (varying + 1L) / 2;
        if (varying < 0 || varying > size || values.remaining() % each != 0) {
            throw Calibration.damaged("mixture");
        }
        int count = (int) (values.remaining() / each);
        double[] weights = new double[count];
        double[][] means = new double[count][];
        double[][][] covariances = new double[count][varying][varying];
        List<GaussianMixturePrior> members = new ArrayList<>();
        for (int k = 0, first = 0; k < count; k++) {
            float member = values.get();
            weights[k] = values.get();
            means[k] = Vectors.toDoubles(next(values, size));
            for (int i = 0; i < varying; i++) {
                for (int j = 0; j <= i; j++) {
                    covariances[k][i][j] = values.get();
                    covariances[k][j][i] = covariances[k][i][j];
                }
            }
            if (!values.hasRemaining() || values.get(values.position()) != member) {
                members.add(
                        Prior.gaussianMixture(
                                Arrays.copyOfRange(weights, first, k + 1),
                                Arrays.copyOfRange(means, first, k + 1),
                                Arrays.copyOfRange(covariances, first, k + 1)));
                first = k + 1;
            }
        }
        return GaussianMixturePrior.average(members);
    }

    private void put(Prior prior) {
        List<float[]> rows = new ArrayList<>();
        if (prior instanceof GaussianPrior gaussian) {
            rows.add(Vectors.toFloats(gaussian.mean()));
            Arrays.stream(gaussian.covariance()).map(Vectors::toFloats).forEach(rows::add);
            put("prior", rows.toArray(float[][]::new));
        } else if (prior instanceof GaussianMixturePrior mixture) {
            rows.add(new float[] {mixture.mean(0).length, mixture.covariance(0).length});
            for (int k = 0; k < mixture.componentCount(); k++) {
                rows.add(
                        new float[] {
                            mixture.member(k), Math.max((float) mixture.weight(k), Float.MIN_NORMAL)
                        });
                rows.add(Vectors.toFloats(mixture.mean(k)));
                double[][] covariance = mixture.covariance(k);
                for (int i = 0; i < covariance.length; i++) {
                    rows.add(Vectors.toFloats(Arrays.copyOf(covariance[i], i + 1)));
                }
            }
            put("mixture", rows.toArray(float[][]::new));
        }
    }

    /** Each marginal is its output, its number of knots, their scores and their values. */
    private Map<Integer, Marginal> takeMarginals() {
        FloatBuffer values = FloatBuffer.wrap(take("marginals"));
        Map<Integer, Marginal> marginals = new TreeMap<>();
        while (values.hasRemaining()) {
            int output = (int) values.get();
            int knots = values.hasRemaining() ? (int) values.get() : 0;
            if (knots < 2 || knots > values.remaining() / 2) {
                throw Calibration.damaged("marginals");
            }
            double[] scores = Vectors.toDoubles(next(values, knots));
            marginals.put(output, new Marginal(scores, Vectors.toDoubles(next(values, knots))));
        }
        return marginals;
    }

    private void putMarginals(Map<Integer, Marginal> marginals) {
        List<float[]> pieces = new ArrayList<>();
        marginals.forEach(
                (output, marginal) -> {
                    pieces.add(new float[] {output, marginal.scores().length});
                    pieces.add(Vectors.toFloats(marginal.scores()));
                    pieces.add(Vectors.toFloats(marginal.values()));
                });
        put("marginals", pieces.toArray(float[][]::new));
    }

    private static float[] next(FloatBuffer values, int count) {
        float[] some = new float[count];
        values.get(some);
        return some;
    }

    /** Takes a part that is absent, or has one size. */
    private FloatBuffer take(String part, long size) {
        float[] values = take(part);
        if (values.length > 0 && values.length != size) {
            throw Calibration.damaged(part);
        }
        return FloatBuffer.wrap(values);
    }

    private float[] take(String part) {
        byte[] bytes;
        try {
            bytes = Base64.getDecoder().decode(takeText(part));
        } catch (IllegalArgumentException e) {
            throw Calibration.damaged(part);
        }
        FloatBuffer floats = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).asFloatBuffer();
        float[] values = next(floats, floats.remaining());
        if (bytes.length % Float.BYTES != 0 || !Vectors.allFinite(values)) {
            throw Calibration.damaged(part);
        }
        return values;
    }

    private void put(String part, float[]... pieces) {
        int count = Arrays.stream(pieces).mapToInt(piece -> piece.length).sum();
        ByteBuffer bytes = ByteBuffer.allocate(count * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        Arrays.stream(pieces).forEach(bytes.asFloatBuffer()::put);
        putText(part, Base64.getEncoder().encodeToString(bytes.array()));
    }

    private float[] takeDecimals(String part) {
        String text = takeText(part);
        if (text.isEmpty()) {
            return new float[0];
        } else if (!text.matches("([0-9]{1,3}(\\.[0-9]{1,9})?(,|$)){" + DEPTHS + "}")) {
            throw Calibration.damaged(part);
        }
        return Vectors.toFloats(
                Arrays.stream(text.split(",")).mapToDouble(Double::parseDouble).toArray());
    }

    private void putDecimals(String part, float[] values) {
        StringJoiner text = new StringJoiner(",");
        for (float value : values) {
            text.add(String.format(Locale.ROOT, "%.4f", Math.min(value, 999)));
        }
        putText(part, text.toString());
    }

    private String takeText(String part) {
        return Objects.requireNonNullElse(entries.remove(PREFIX + part), "");
    }

    private void putText(String part, String text) {
        if (!text.isEmpty()) {
            entries.put(PREFIX + part, text);
        }
    }
}
