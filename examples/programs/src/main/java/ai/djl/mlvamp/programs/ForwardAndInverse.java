package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.util.List;
import java.util.Random;

/**
 * Generates a digit with a model, then recovers it from a small, noisy copy with the same model.
 */
public final class ForwardAndInverse {

    private ForwardAndInverse() {}

    /** Takes no arguments. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        run();
    }

    /** Returns the digit, its small copy and the estimate. */
    static List<float[]> run() throws IOException, ModelException, TranslateException {
        Operator shrink = Operator.downsample(ImageShape.grey(28, 28), 4);
        Likelihood noise = Likelihood.gaussian(0.01);
        var factory = MlVampTranslatorFactory.builder().optOperator(shrink).optLikelihood(noise);
        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optArtifactId("mnist-vae")
                        .optTranslatorFactory(factory.build())
                        .build();
        try (var model = criteria.loadModel();
                var forward = model.newPredictor(new NoopTranslator());
                var inverse = model.newPredictor();
                var manager = model.getNDManager().newSubManager()) {
            Random random = new Random(1);
            float[] latent = Prior.standardNormal().sample(20, random);
            NDArray digit = forward.predict(new NDList(manager.create(latent))).head().flatten();

            float[] small = shrink.apply(digit.toFloatArray());
            for (int i = 0; i < small.length; i++) {
                small[i] += (float) (0.01 * random.nextGaussian());
            }
            Posterior posterior = inverse.predict(Measurement.of(small));
            float error = manager.create(posterior.signal()).sub(digit).square().mean().getFloat();
            System.out.println("784 pixels from 49; mean squared error: " + error);
            return List.of(digit.toFloatArray(), small, posterior.signal());
        }
    }
}
