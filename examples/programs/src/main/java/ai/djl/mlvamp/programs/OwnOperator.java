package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.Shape;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.util.List;
import java.util.Random;

/** Tomography with an operator of one's own: a digit from its projections at four angles. */
public final class OwnOperator {

    private static final int SIDE = 28;
    private static final int DIAGONALS = 2 * SIDE - 1;
    private static final double NOISE = 0.1;

    private OwnOperator() {}

    /** Takes no arguments. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        run();
    }

    /** Returns the digit, its projections and the estimate. */
    static List<float[]> run() throws IOException, ModelException, TranslateException {
        Operator radon =
                Operator.of(
                        "radon",
                        new Shape(SIDE, SIDE),
                        new Shape(2 * SIDE + 2 * DIAGONALS),
                        OwnOperator::project,
                        OwnOperator::backProject);
        MlVampTranslatorFactory factory =
                MlVampTranslatorFactory.builder()
                        .optOperator(radon)
                        .optLikelihood(Likelihood.gaussian(NOISE))
                        .build();
        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optArtifactId("mnist-vae")
                        .optTranslatorFactory(factory)
                        .build();
        try (var model = criteria.loadModel();
                var generator = model.newPredictor(new NoopTranslator());
                var scanner = model.newPredictor();
                var manager = model.getNDManager().newSubManager()) {
            Random random = new Random(2);
            NDList latent = new NDList(manager.create(Prior.standardNormal().sample(20, random)));
            float[] digit = generator.predict(latent).head().toFloatArray();

            float[] sums = radon.apply(digit);
            for (int i = 0; i < sums.length; i++) {
                sums[i] += (float) (NOISE * random.nextGaussian());
            }
            NDArray found = manager.create(scanner.predict(Measurement.of(sums)).signal());
            float error = found.sub(manager.create(digit)).square().mean().getFloat();
            System.out.println("784 pixels from four projections; mean squared error: " + error);
            return List.of(digit, sums, found.toFloatArray());
        }
    }

    /** Sums a batch of images along their columns, their rows and both diagonals. */
    private static NDArray project(NDArray images) {
        int[] down = {1};
        NDArray straight = images.sum(down).concat(images.transpose(0, 2, 1).sum(down), 1);
        NDArray slanted = shear(images).sum(down).concat(shear(images.flip(2)).sum(down), 1);
        return straight.concat(slanted, 1);
    }

    /** Spreads each sum back along its line, and adds the four images. */
    private static NDArray backProject(NDArray sums) {
        long[] ends = {SIDE, 2 * SIDE, 2 * SIDE + DIAGONALS};
        NDList lines = sums.expandDims(1).repeat(1, SIDE).split(ends, 2);
        NDArray straight = lines.get(0).add(lines.get(1).transpose(0, 2, 1));
        return straight.add(unshear(lines.get(2))).add(unshear(lines.get(3)).flip(2));
    }

    /** Moves row i to the right by i, which turns diagonals into columns. */
    private static NDArray shear(NDArray images) {
        NDArray padded = images.concat(images.zerosLike(), 2).reshape(-1, 2 * SIDE * SIDE);
        return padded.get(":, :{}", SIDE * DIAGONALS).reshape(-1, SIDE, DIAGONALS);
    }

    /** The transpose of {@link #shear}: its steps backwards, with cutting and padding swapped. */
    private static NDArray unshear(NDArray sheared) {
        NDArray flat = sheared.reshape(-1, SIDE * DIAGONALS);
        NDArray padded = flat.concat(flat.get(":, :{}", SIDE).zerosLike(), 1);
        return padded.reshape(-1, SIDE, 2 * SIDE).get(":, :, :{}", SIDE);
    }
}
