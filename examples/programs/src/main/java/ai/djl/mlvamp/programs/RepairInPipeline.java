package ai.djl.mlvamp.programs;

import ai.djl.Model;
import ai.djl.ModelException;
import ai.djl.mlvamp.model.Prior;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.index.NDIndex;
import ai.djl.nn.LambdaBlock;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.util.Random;

/**
 * An app's pipeline: a model makes a tensor, a band of it is lost, the inverse repairs it, and a
 * second model reads the result.
 */
public final class RepairInPipeline {

    private RepairInPipeline() {}

    /** Takes no arguments. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        Criteria<NDArray, NDArray> criteria =
                Criteria.builder()
                        .setTypes(NDArray.class, NDArray.class)
                        .optArtifactId("mnist-vae")
                        .build();
        try (var decoder = criteria.loadModel();
                var forward = decoder.newPredictor(new NoopTranslator());
                var inverse = decoder.newPredictor();
                var scale = Model.newInstance("ink", "PyTorch");
                var manager = NDManager.newBaseManager()) {
            // Any DJL model can come second. This one weighs a digit's ink.
            scale.setBlock(LambdaBlock.singleton(NDArray::sum));
            float[] latent = Prior.standardNormal().sample(20, new Random(1));
            NDArray digit =
                    forward.predict(new NDList(manager.create(latent))).head().reshape(28, 28);

            NDArray damaged = digit.duplicate();
            damaged.set(new NDIndex("12:18"), Float.NaN);
            NDArray repaired = inverse.predict(damaged);

            try (var weigh = scale.newPredictor(new NoopTranslator())) {
                System.out.println(
                        "Original: " + weigh.predict(new NDList(digit)).head().getFloat());
                System.out.println(
                        "Repaired: " + weigh.predict(new NDList(repaired)).head().getFloat());
            }
        }
    }
}
