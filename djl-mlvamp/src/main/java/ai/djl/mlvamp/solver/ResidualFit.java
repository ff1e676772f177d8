package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.internal.residual.ImageFit;
import ai.djl.mlvamp.internal.residual.PriorFit;
import ai.djl.mlvamp.internal.residual.TableFit;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;

/**
 * Fits a generator's residual, and perhaps its prior, to examples by rounds of EM. Each round
 * solves some of them.
 */
final class ResidualFit {

    private static final int MOST_FOR_A_ROUND = 1000;
    private static final int PICTURES_FOR_A_ROUND = 200;

    /** A round on a wide table solves fewer rows, so that it sees about this many values. */
    private static final int VALUES_FOR_A_ROUND = 50_000;

    private static final int LEAST_FOR_A_ROUND = 64;
    private static final int TABLE_ROUNDS = 6;

    /** A table's last round sees this many times more rows. */
    private static final int LAST_ROUND_GAIN = 5;

    private static final int DRAWS = 4;
    private static final int PRIOR_ROUNDS = 3;
    private static final double FIRST_PRIOR_WIDENING = 25;
    private static final int MOST_LATENT_FOR_PRIOR = 512;

    /** A VAE's own examples stay below this many nats from N(0, I), for each latent value. */
    private static final double PRIOR_DIVERGENCE = 0.15;

    /** The generator with no earlier calibration, and with a first guess at its noise. */
    final Generator start;

    private final List<Measurement> examples;
    private final boolean isPicture;
    private final int rowsForARound;
    private final ExamplePass pass;

    /** Starts the noise at half of the data's spread, or at what a log-variance head gives. */
    ResidualFit(Generator given, List<Measurement> examples, boolean isPicture, ExamplePass pass) {
        this.examples = examples;
        this.isPicture = isPicture;
        this.pass = pass;
        float[] spreads = new ColumnMoments(examples).spreads(1);
        int ofTable = Math.max(LEAST_FOR_A_ROUND, VALUES_FOR_A_ROUND / spreads.length);
        rowsForARound = isPicture ? PICTURES_FOR_A_ROUND : Math.min(ofTable, MOST_FOR_A_ROUND);
        float usual = (float) Math.sqrt(Vectors.dot(spreads, spreads) / spreads.length);
        float[] noise = Vectors.times(0.5f, isPicture ? new float[] {usual} : spreads);
        Calibration earlier = given.calibration();
        if (DataDescription.hasLogVariance(given)) {
            boolean known = earlier.noise().length == noise.length;
            noise = known ? earlier.noise() : Vectors.filled(noise.length, 1);
        }
        // What windows learned is no part of this fit, and so stays.
        Calibration fresh = Calibration.NONE.withData(earlier.data()).withNoise(noise);
        fresh = fresh.withWindowFactors(earlier.windowFactors().orElse(null));
        start = given.toBuilder().optCalibration(fresh).build();
    }

    /**
     * Returns the fit under the generator's own prior, and then the one under a new prior if the
     * examples' latents call for it.
     */
    List<Generator> run() {
        Generator fitted = fitResidual(start);
        boolean gaussian = start.prior() instanceof GaussianPrior;
        boolean standard = start.prior().equals(Prior.standardNormal());
        if (!(gaussian || standard) || start.latentSize() > MOST_LATENT_FOR_PRIOR) {
            return List.of(fitted);
        }
        PriorFit codes = codes(fitted);
        if (standard && codes.divergence() <= PRIOR_DIVERGENCE) {
            return List.of(fitted);
        }
        // It starts wide, since codes that N(0, I) has pulled in would creep back only slowly.
        Generator rival = codes.storeIn(start, FIRST_PRIOR_WIDENING);
        for (int round = 0; round < PRIOR_ROUNDS; round++) {
            rival = codes(rival).storeIn(rival, 1);
        }
        return List.of(fitted, fitResidual(rival));
    }

    private Generator fitResidual(Generator first) {
        if (isPicture) {
            // Only a Gaussian likelihood's signal depends on the noise that is being fitted.
            boolean gaussian = LogisticSmoothing.gain(first.outputActivation()) == 0;
            return pictureRound(gaussian ? pictureRound(first) : first);
        }
        // A head has learned the noise of its training rows. Rows that ask for less may be those.
        float share = DataDescription.hasLogVariance(first) ? 1 : 0.002f;
        float[] floor = Vectors.times(share, first.calibration().noise());
        Generator generator = first;
        for (int round = 1; round <= TABLE_ROUNDS; round++) {
            InverseProblem problem = InverseProblem.builder(generator).build();
            TableFit fit = new TableFit(problem.prepared(), floor);
            int rows = rowsForARound * (round < TABLE_ROUNDS ? 1 : LAST_ROUND_GAIN);
            solve(problem, rows, DRAWS, (row, found) -> fit.add(row, found.latentSamples()));
            generator = fit.storeIn(generator);
        }
        return generator;
    }

    private Generator pictureRound(Generator generator) {
        InverseProblem problem = InverseProblem.builder(generator).build();
        ImageFit fit = new ImageFit(problem.prepared());
        BiConsumer<Measurement, Posterior> reader =
                (row, found) -> fit.add(row, found.solve().noise(), found.signal());
        solve(problem, rowsForARound, 0, reader);
        return fit.storeIn(generator);
    }

    private PriorFit codes(Generator generator) {
        List<float[]> draws = new ArrayList<>();
        InverseProblem problem = InverseProblem.builder(generator).build();
        solve(problem, rowsForARound, DRAWS, (row, found) -> draws.addAll(found.latentSamples()));
        return new PriorFit(draws, draws.size() / DRAWS);
    }

    /** Solves the first examples, and closes the problem. */
    private void solve(
            Inverter problem, int rows, int draws, BiConsumer<Measurement, Posterior> reader) {
        try (problem) {
            List<Measurement> some = examples.subList(0, Math.min(examples.size(), rows));
            pass.withSamples(draws)
                    .solve(problem, some, (found, r) -> reader.accept(some.get(r), found));
        }
    }
}
