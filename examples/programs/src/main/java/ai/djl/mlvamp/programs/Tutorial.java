package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.training.TrainedDecoder;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.stream.IntStream;

/** Trains a decoder on example spectra, saves it, and fills the gap in a new spectrum with it. */
public final class Tutorial {

    private Tutorial() {}

    /** Takes the ONNX file to write. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        run(Path.of(args[0]));
    }

    /** Returns the new spectrum, its damaged copy, the estimate and its error bars. */
    static List<float[]> run(Path file) throws IOException, ModelException, TranslateException {
        Random random = new Random(1);
        float[][] examples = new float[500][];
        Arrays.setAll(examples, row -> spectrum(random));

        DecoderTrainer trainer = DecoderTrainer.builder().build();
        TrainedDecoder trained = trainer.train(examples);
        System.out.println(trained.report());
        OnnxExport.write(trained.generator(), file);

        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optModelPath(file)
                        .optEngine("MLVamp")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .optArgument("samples", 200)
                        .build();

        float[] truth = spectrum(random);
        float[] damaged = truth.clone();
        Arrays.fill(damaged, 10, 22, Float.NaN);
        Posterior posterior;
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor()) {
            posterior = predictor.predict(Measurement.of(damaged).withNanHidden());
        }

        if (!posterior.status().isUsable() || posterior.poorFit()) {
            throw new IllegalStateException(posterior.note());
        }
        if (!posterior.note().isEmpty()) {
            System.err.println(posterior.note());
        }
        float[] restored = posterior.restored();
        float[] std = posterior.restoredStd();
        print("Value 16 is %.2f +/- %.2f; truly %.2f%n", restored[16], 1.645 * std[16], truth[16]);

        double[] areas =
                posterior.restoredSamples().stream().mapToDouble(Tutorial::area).sorted().toArray();
        print("The area is %.2f to %.2f; truly %.2f%n", areas[10], areas[189], area(truth));
        return List.of(truth, damaged, restored, std);
    }

    /** Stands in for your data: two peaks of varying place and height, with a little noise. */
    private static float[] spectrum(Random random) {
        double place = 16 + 2 * random.nextGaussian();
        double first = 1 + 0.2 * random.nextGaussian();
        double second = 0.6 * first + 0.05 * random.nextGaussian();
        float[] values = new float[48];
        for (int i = 0; i < values.length; i++) {
            double peaks = first * bell(i - place) + second * bell(i - place - 17);
            values[i] = (float) (peaks + 0.02 * random.nextGaussian());
        }
        return values;
    }

    private static double bell(double distance) {
        return Math.exp(-distance * distance / 18);
    }

    private static double area(float[] spectrum) {
        return IntStream.range(0, spectrum.length).mapToDouble(i -> spectrum[i]).sum();
    }

    private static void print(String format, double a, double b, double c) {
        System.out.printf(Locale.ROOT, format, a, b, c);
    }
}
