package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.measure.Density;
import ai.djl.mlvamp.measure.ForwardModel;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.util.List;
import java.util.Random;
import java.util.random.RandomGenerator;

/** Restores a digit from a sensor that saturates, and whose noise has wild outliers. */
public final class OwnPhysics {

    private OwnPhysics() {}

    /** Each pixel x reads as tanh(gain·x). */
    record Saturation(double gain) implements ForwardModel {
        @Override
        public float[] apply(float[] signal) {
            float[] readings = new float[signal.length];
            for (int i = 0; i < signal.length; i++) {
                readings[i] = (float) Math.tanh(gain * signal[i]);
            }
            return readings;
        }

        @Override
        public float[] pullback(float[] signal, float[] weights) {
            float[] readings = apply(signal);
            float[] gradient = new float[signal.length];
            for (int i = 0; i < signal.length; i++) {
                gradient[i] = (float) (weights[i] * gain * (1 - readings[i] * readings[i]));
            }
            return gradient;
        }
    }

    /** Noise with heavy tails, around the noiseless reading x. */
    record Cauchy(double scale) implements Density {
        @Override
        public double logDensity(double y, double x) {
            return -Math.log(scale * scale + (y - x) * (y - x));
        }

        @Override
        public double slope(double y, double x) {
            return 2 * (y - x) / (scale * scale + (y - x) * (y - x));
        }

        @Override
        public double curvature(double y, double x) {
            return 1 / (2 * scale * scale); // the Fisher information
        }

        @Override
        public double draw(double x, RandomGenerator random) {
            return x + scale * Math.tan(Math.PI * (random.nextDouble() - 0.5));
        }
    }

    /** Takes no arguments. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        run();
    }

    /** Returns the digit, the readings and the estimate. */
    static List<float[]> run() throws IOException, ModelException, TranslateException {
        ForwardModel sensor = new Saturation(2);
        Density noise = new Cauchy(0.2);
        MlVampTranslatorFactory factory =
                MlVampTranslatorFactory.builder()
                        .optForwardModel(sensor)
                        .optLikelihood(Likelihood.of(noise))
                        .build();
        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optArtifactId("mnist-vae")
                        .optTranslatorFactory(factory)
                        .build();
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor()) {
            Random random = new Random(3);
            float[] digit =
                    Generators.of(model).generate(Prior.standardNormal().sample(20, random));
            float[] readings = sensor.apply(digit);
            for (int i = 0; i < readings.length; i++) {
                readings[i] = (float) noise.draw(readings[i], random);
            }

            float[] found = predictor.predict(Measurement.of(readings)).signal();
            double error = 0;
            for (int i = 0; i < found.length; i++) {
                error += Math.pow(found[i] - digit[i], 2) / found.length;
            }

            System.out.println("Mean squared error: " + (float) error);
            return List.of(digit, readings, found);
        }
    }
}
