package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.repository.zoo.Criteria;
import java.io.IOException;
import java.util.Random;

/** Lets the evidence choose a blur's width, and which of two generators drew the data. */
public final class CompareModels {

    private static final ImageShape SHAPE = ImageShape.grey(28, 28);
    private static final double NOISE = 0.02;

    private CompareModels() {}

    /** Takes no arguments. */
    public static void main(String[] args) throws IOException, ModelException {
        Generator digits = load("mnist-vae");
        Random random = new Random(1);
        float[] digit = digits.generate(digits.prior().sample(digits.latentSize(), random));
        Measurement data;
        try (InverseProblem camera = blurred(digits, 1.5)) {
            data = Measurement.of(camera.simulate(digit, random));
        }
        for (double width : new double[] {1, 1.5, 2}) {
            report("digits, blurred by " + width, blurred(digits, width), data);
        }
        report("clothes, blurred by 1.5", blurred(load("fashion-mnist-vae"), 1.5), data);
    }

    private static void report(String name, InverseProblem problem, Measurement data) {
        try (problem) {
            System.out.println(name + ": " + Math.round(problem.solve(data).logEvidence()));
        }
    }

    private static InverseProblem blurred(Generator generator, double width) {
        float[][] kernel = new float[11][11];
        double variance = width * width;
        for (int y = -5; y <= 5; y++) {
            for (int x = -5; x <= 5; x++) {
                double bell = Math.exp(-(x * x + y * y) / (2 * variance));
                kernel[y + 5][x + 5] = (float) (bell / (2 * Math.PI * variance));
            }
        }
        return InverseProblem.builder(generator)
                .optOperator(Operator.blur(SHAPE, kernel, Edges.REFLECT))
                .optLikelihood(Likelihood.gaussian(NOISE))
                .build();
    }

    private static Generator load(String name) throws IOException, ModelException {
        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optArtifactId(name)
                        .build();
        try (var model = criteria.loadModel()) {
            return Generators.of(model);
        }
    }
}
