package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.baseline.Energy;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Cauchy;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Operators;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What holds for every prior, activation, operator and likelihood. */
@Tag("slow")
class ContractTest {

    private static final int LATENT = 6;
    private static final ImageShape IMAGE = ImageShape.grey(12, 12);
    private static final Likelihood GAUSSIAN = Likelihood.gaussian(0.05);

    private record Case(
            String name, Generator generator, Operator operator, Likelihood likelihood) {
        @Override
        public String toString() {
            return name;
        }

        InverseProblem.Builder builder() {
            InverseProblem.Builder builder =
                    InverseProblem.builder(generator).optLikelihood(likelihood);
            return operator == null ? builder : builder.optOperator(operator);
        }
    }

    private static Generator network(Activation hidden, Activation output) {
        return Networks.random(11, 2, hidden, output, LATENT, 48, IMAGE.size());
    }

    static List<Case> cases() {
        return Stream.of(activationsAndPriors(), measurements(), labelsAndNoise())
                .flatMap(List::stream)
                .toList();
    }

    private static List<Case> activationsAndPriors() {
        Random random = new Random(2);
        List<Case> cases = new ArrayList<>();
        Generator relu = network(Activations.RELU, Activations.IDENTITY);
        for (String name :
                "identity relu leaky_relu:0.2 relu6 hard_sigmoid sigmoid tanh elu softplus gelu gelu_tanh silu mish hard_swish selu"
                        .split(" ")) {
            Activation f = Activations.parse(name).orElseThrow();
            cases.add(new Case("hidden " + name, network(f, Activations.IDENTITY), null, GAUSSIAN));
            cases.add(new Case("output " + name, network(Activations.RELU, f), null, GAUSSIAN));
        }
        cases.add(
                new Case(
                        "prelu",
                        network(
                                Activations.prelu(random.doubles(48, 0, 0.5).toArray()),
                                Activations.IDENTITY),
                        null,
                        GAUSSIAN));

        Map<String, Prior> priors =
                Map.of(
                        "fitted",
                                Prior.fit(
                                        IntStream.range(0, 12)
                                                .mapToObj(
                                                        i -> Networks.gaussian(random, LATENT, 1.5))
                                                .toArray(float[][]::new)),
                        "shifted",
                                Prior.mixture(
                                        new double[] {1}, new double[] {0.5}, new double[] {2}),
                        "mixture",
                                Prior.mixture(
                                        new double[] {1, 2},
                                        new double[] {-1, 1},
                                        new double[] {0.5, 0.3}),
                        "sparse", Prior.bernoulliGaussian(0.5, 1.5));
        new TreeMap<>(priors)
                .forEach(
                        (name, prior) ->
                                cases.add(
                                        new Case(
                                                name + " prior",
                                                relu.toBuilder().optPrior(prior).build(),
                                                null,
                                                GAUSSIAN)));

        return cases;
    }

    private static List<Case> measurements() {
        Random random = new Random(3);
        List<Case> cases = new ArrayList<>();
        Generator relu = network(Activations.RELU, Activations.IDENTITY);
        Operator blur = Operator.blur(IMAGE, new float[][] {{0.1f, 0.2f, 0.1f}, {0, 0.4f, 0.2f}});
        Map<String, Operator> operators =
                new TreeMap<>(
                        Map.of(
                                "matrix",
                                Operator.matrix(Networks.matrix(random, 100, IMAGE.size())),
                                "blur",
                                blur,
                                "downsample",
                                Operator.downsample(IMAGE, 2),
                                "fourier",
                                Operator.fourier(
                                        IMAGE, Networks.mask(new Random(5), IMAGE.size(), 0.5)),
                                "the user's own",
                                Operators.runningSums(IMAGE.size()).operator(),
                                "blur and downsample",
                                blur.then(Operator.downsample(IMAGE, 2))));
        Generator tanh = network(Activations.RELU, Activations.TANH);
        operators.forEach(
                (name, operator) -> {
                    cases.add(new Case(name, relu, operator, GAUSSIAN));
                    cases.add(new Case(name + " of tanh", tanh, operator, GAUSSIAN));
                });
        for (Likelihood likelihood :
                List.of(Likelihood.probit(0.1), Likelihood.probit(0), Likelihood.magnitude(0.05))) {
            cases.add(
                    new Case(
                            likelihood + " of a matrix",
                            relu,
                            operators.get("matrix"),
                            likelihood));
            cases.add(new Case(likelihood + " of tanh", tanh, null, likelihood));
        }
        Generator pixels =
                tanh.toBuilder()
                        .optOutputAffine(new float[] {127.5f}, new float[] {127.5f})
                        .build();
        cases.add(
                new Case(
                        "bernoulli of sigmoid",
                        network(Activations.RELU, Activations.SIGMOID),
                        null,
                        Likelihood.bernoulli()));
        cases.add(new Case("bernoulli of rescaled tanh", pixels, null, Likelihood.bernoulli()));
        cases.add(new Case("rescaled tanh", pixels, null, Likelihood.gaussian(8)));
        cases.add(new Case("blur of rescaled tanh", pixels, blur, Likelihood.gaussian(8)));

        return cases;
    }

    private static List<Case> labelsAndNoise() {
        Random random = new Random(4);
        List<Case> cases = new ArrayList<>();
        Generator relu = network(Activations.RELU, Activations.IDENTITY);
        Layer first = relu.layers().get(0);
        Layer last = relu.layers().get(1);
        Layer conditional =
                new Layer(
                        first.linear().withConditionWeights(Networks.gaussian(random, 48 * 3, 0.5)),
                        first.activation());
        Layer noisy = new Layer(first.linear().withNoiseStd(0.2), first.activation(), 0.1);
        cases.add(
                new Case(
                        "conditional",
                        relu.toBuilder().setLayers(List.of(conditional, last)).build(),
                        null,
                        GAUSSIAN));
        cases.add(
                new Case(
                        "noisy",
                        relu.toBuilder().setLayers(List.of(noisy, last)).build(),
                        null,
                        GAUSSIAN));
        cases.add(
                new Case(
                        "noisy matrix",
                        relu.toBuilder().setLayers(List.of(noisy, last)).build(),
                        Operator.matrix(Networks.matrix(random, 100, IMAGE.size())),
                        GAUSSIAN));
        return cases;
    }

    /** With true error bars, a small latent's median is about 0.8. */
    private static double medianErrorOverVariance(Networks.Trial trial, List<Posterior> results) {
        return IntStream.range(0, results.size())
                .mapToDouble(
                        r ->
                                Networks.meanSquare(results.get(r).latent(), trial.latents().get(r))
                                        / Networks.meanSquare(results.get(r).latentStd()))
                .sorted()
                .toArray()[results.size() / 2];
    }

    @ParameterizedTest
    @MethodSource("cases")
    void invertsWhatItSimulates(Case c) {
        try (InverseProblem problem = c.builder().build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 24, 0.8, 7);
            SolverOptions defaults = SolverOptions.defaults();
            List<Posterior> blind =
                    problem.solve(Networks.Trial.of(problem, 24, 0, 7).measurements(), defaults);
            for (SolverOptions options :
                    List.of(defaults, SolverOptions.builder().optRefineSteps(0).build())) {
                List<Posterior> results = problem.solve(trial.measurements(), options);
                assertTrue(results.stream().allMatch(result -> result.status().isUsable()));
                double gain = trial.signalError(results) / trial.signalError(blind);
                assertTrue(gain < 0.35, "signal error over the prior's: " + gain);
                double reported =
                        results.stream()
                                .mapToDouble(result -> Networks.meanSquare(result.latentStd()))
                                .average()
                                .orElseThrow();
                // Plain ML-VAMP is overconfident on networks this narrow, so only the default is
                // held to it.
                if (options == defaults) {
                    double ratio = medianErrorOverVariance(trial, results);
                    assertTrue(
                            ratio > 0.4 && ratio < 1.4, "latent error over its variance: " + ratio);
                }
                assertEquals(3, results.get(0).hiddenStages().size());
                for (int r = 0; r < 3; r++) {
                    Posterior alone =
                            problem.solve(trial.measurements().subList(r, r + 1), options).get(0);
                    // Rounding may move the last step, which shifts a mean by up to the tolerance.
                    double allowed =
                            alone.refineSteps() == results.get(r).refineSteps() ? 1e-3 : 1e-2;
                    assertTrue(
                            Networks.meanSquare(alone.latent(), results.get(r).latent())
                                    < allowed * reported,
                            "a batch equals its rows");
                }
            }
        }
    }

    @ParameterizedTest
    @MethodSource("cases")
    void stateEvolutionPredictsAFallingError(Case c) {
        double[] predicted = c.builder().buildStateEvolution().predict(12).latentNmseDb();
        assertTrue(
                predicted[11] <= predicted[0] + 0.01 && predicted[11] < -2,
                Arrays.toString(predicted));
    }

    @ParameterizedTest
    @MethodSource("cases")
    void baselineGradientsMatchFiniteDifferences(Case c) {
        Problem prepared =
                new Problem(
                        Network.of(c.generator()),
                        Sensor.linear(c.generator(), c.operator()),
                        c.likelihood());
        if (c.name().matches("noisy.*|sparse.*|probit with noise 0.0.*")) {
            assertNotEquals("", Energy.needs(prepared).unmet());
            return;
        }
        try (InverseProblem problem = c.builder().build()) {
            Energy energy = new Energy(prepared, new Workspace());
            energy.bind(
                    List.of(
                            prepared.observe(
                                    Networks.Trial.of(problem, 1, 0.7, 1).measurements().get(0),
                                    false)));
            float[] point = Networks.gaussian(new Random(4), LATENT, 1);
            float[][] gradient = new float[1][LATENT];
            energy.gradients(new float[][] {point}, gradient);
            for (int i = 0; i < LATENT; i++) {
                float[][] up = {point.clone()};
                float[][] down = {point.clone()};
                up[0][i] += 1e-3f;
                down[0][i] -= 1e-3f;
                double difference = (energy.values(up)[0] - energy.values(down)[0]) / 2e-3;
                assertEquals(
                        difference,
                        gradient[0][i],
                        0.02 * Math.sqrt(Networks.meanSquare(gradient[0])));
            }
        }
    }

    static List<Case> likelihoods() {
        double[] levels = new Random(1).doubles(IMAGE.size(), 0.02, 0.3).toArray();
        List<Case> cases = new ArrayList<>();
        for (Likelihood likelihood :
                List.of(
                        GAUSSIAN,
                        Likelihood.gaussianByColumn(levels),
                        Likelihood.bernoulli(),
                        Likelihood.bernoulliWithGround(),
                        Likelihood.probit(0.05),
                        Likelihood.magnitude(0.05),
                        Likelihood.poisson(20),
                        Likelihood.of(new Cauchy(0.05)))) {
            Activation output =
                    likelihood.kind() == Likelihood.Kind.PROBIT
                            ? Activations.IDENTITY
                            : Activations.SIGMOID;
            String name = likelihood + (likelihood.noiseStds().length > 0 ? " by column" : "");
            cases.add(
                    new Case(
                            name + " on a chain",
                            network(Activations.RELU, output),
                            null,
                            likelihood));
            cases.add(
                    new Case(
                            name + " on a graph",
                            Graphs.convolutional(output, 0),
                            null,
                            likelihood));
        }
        return cases;
    }

    @Test
    void everyKindOfLikelihoodHasACase() {
        assertEquals(
                EnumSet.allOf(Likelihood.Kind.class),
                likelihoods().stream().map(c -> c.likelihood().kind()).collect(Collectors.toSet()));
    }

    @ParameterizedTest
    @MethodSource("likelihoods")
    void aLikelihoodFitsItsOwnDrawsWithTrueErrorBarsAndFlagsOthers(Case c) {
        try (InverseProblem problem = c.builder().build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 60, 0.8, 7);
            List<Posterior> results = problem.solve(trial.measurements(), SolverOptions.defaults());
            double ratio = medianErrorOverVariance(trial, results);
            assertTrue(ratio > 0.4 && ratio < 1.4, "latent error over its variance: " + ratio);
            if (c.likelihood().kind() != Likelihood.Kind.BERNOULLI) {
                assertTrue(results.stream().filter(Posterior::poorFit).count() <= 1);
            }
            Random random = new Random(3);
            float[] foreign = new float[IMAGE.size()];
            IntStream.range(0, foreign.length)
                    .forEach(
                            i ->
                                    foreign[i] =
                                            random.nextBoolean()
                                                    ? 1
                                                    : c.likelihood().kind()
                                                                    == Likelihood.Kind.PROBIT
                                                            ? -1
                                                            : 0);
            assertTrue(problem.solve(Measurement.of(problem.simulate(foreign, random))).poorFit());
        }
    }

    /** A deviance is twice an energy, but for a constant. The gradient is the energy's slope. */
    @ParameterizedTest
    @MethodSource("likelihoods")
    void aTermsMethodsDescribeOneDensity(Case c) {
        try (InverseProblem problem = c.builder().build()) {
            Observation row =
                    c.builder()
                            .problem()
                            .observe(
                                    Networks.Trial.of(problem, 1, 0.7, 1).measurements().get(0),
                                    false);
            Noise noise = row.startingNoise();
            Random random = new Random(2);
            // Rates and magnitudes stay clear of zero, and signs within their noise.
            float[] u =
                    Vectors.filled(
                            IMAGE.size(),
                            c.likelihood().kind() == Likelihood.Kind.PROBIT ? 0 : 0.5f);
            Vectors.addScaled(u, 0.02f, Vectors.normal(u.length, random), u.length);
            float[] step = Networks.gaussian(random, IMAGE.size(), 1e-3);
            float[] moved = u.clone();
            Vectors.addScaled(moved, 1, step, u.length);
            double rise = row.energy(noise, moved) - row.energy(noise, u);
            float[] gradient = new float[u.length];
            row.differentiate(noise, Vectors.midpoint(u, moved), gradient, null);
            assertEquals(rise, -Vectors.dot(gradient, step), 0.02 * Math.abs(rise));
            Link link = row.likelihood.link();
            assertEquals(
                    2 * rise,
                    row.deviance(noise, link.apply(moved)) - row.deviance(noise, link.apply(u)),
                    0.1 * Math.abs(rise));
        }
    }

    @ParameterizedTest
    @MethodSource("likelihoods")
    void findingDamageSparesAModelsOwnDraws(Case c) {
        try (InverseProblem problem = c.builder().build()) {
            List<Posterior> results =
                    problem.solve(
                            Networks.Trial.of(problem, 2, 0.8, 7).measurements(),
                            SolverOptions.builder().optFindDamage(true).build());
            for (Posterior result : results) {
                // A Cauchy's own draws have outliers.
                assertEquals(0, Vectors.sum(result.damage()) / IMAGE.size(), 0.15);
                assertTrue(
                        Vectors.allFinite(result.restored())
                                && Vectors.allFinite(result.restoredStd()));
            }
        }
    }
}
