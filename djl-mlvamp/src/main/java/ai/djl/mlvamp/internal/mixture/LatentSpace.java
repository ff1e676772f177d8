package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.Deviance;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.RowLikelihood;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.DenseMatrix;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.LatentMap;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.model.Marginal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Conditioning for any W and any linear operator. With H for the measured W over the noise's
 * standard deviations, and F·Fᵀ for a component's covariance, the posterior precision of F⁻¹·z is I
 * + Fᵀ·Hᵀ·H·F / φ, where φ scales the noise. Rows with the same mask share its factorisation. Where
 * φ is learned that is an eigendecomposition, which serves every φ.
 */
final class LatentSpace implements Conditioning {

    // The likeliest φ is sought on a geometric grid, down to the least that other routes learn.
    private static final double MOST_FACTOR = 64;
    private static final double MOST_OVER_KNOWN = 1e10;

    private static final double FACTOR_STEP = 1.3;

    /** The stated scale counts as this many values against a row's own. */
    private static final double ASSUMED_VALUES = 4;

    // A score's belief is no sharper than doubles allow, and a little sharper than its prior.
    private static final double LEAST_SCORE_VARIANCE = 1e-8;
    private static final double MOST_SCORE_VARIANCE = 0.9;

    private final Problem problem;
    private final LinearModel model;
    private final Workspace workspace;
    private final int rank;
    private boolean learns;
    private final DenseMatrix weights;
    private final float[] measuredOffset;

    /** The measured W, by rows. */
    private final double[][] measured;

    private final Component[] components;
    private List<Observation> rows = List.of();
    private int @Nullable [] mask;
    private @Nullable RowLikelihood likelihood;
    private float[] noiseStds = {};

    /** The estimator of each number's map, by the number's place. */
    private final Map<Integer, Estimator> maps = new HashMap<>();

    private double factor = 1;
    private double logConstant;

    /** The row's factor on the noise and the prior alike, which leaves its mean as it is. */
    private double scale = 1;

    LatentSpace(Problem problem, LinearModel model, Workspace workspace) {
        this.problem = problem;
        this.model = model;
        this.workspace = workspace;
        rank = model.rank;

        weights = new DenseMatrix(model.columns);
        measuredOffset = problem.sensor.measure(new float[][] {model.offset}, workspace)[0];
        float[][] columns = problem.sensor.measure(model.columns, workspace);
        measured = Doubles.rows(problem.sensor.size, i -> Doubles.of(rank, j -> columns[j][i]));
        for (int n = 0; n < model.marginals.length; n++) {
            Marginal map = model.marginals[n];
            if (map != null) {
                maps.put(model.numbers[n], Estimator.of(map));
                measured[model.numbers[n]][n] = 1;
            }
        }
        components = new Component[model.prior.componentCount()];
        Arrays.setAll(components, Component::new);
    }

    @Override
    public void load(List<Observation> batch) {
        rows = batch;
    }

    @Override
    public Noise select(int index) {
        Observation row = rows.get(index);
        Noise start = row.startingNoise();
        double[] values =
                Doubles.of(row.given.length, i -> (double) row.given[i] - measuredOffset[i]);
        if (!Arrays.equals(row.numbers, mask)
                || !row.likelihood.equals(likelihood)
                || !maps.isEmpty()) {
            mask = row.numbers;
            likelihood = row.likelihood;
            // No more values than the latent has can show a residual.
            learns = !likelihood.noise().isFixed() && !(row.knowsNoise() && mask.length <= rank);
            float[] none = new float[measuredOffset.length];
            noiseStds = Vectors.sqrt(likelihood.variance(start, measuredOffset, none));
            maps.forEach((i, map) -> toScore(map, row, i, values));
            double[] gram = gram(row.numbers);
            Arrays.stream(components).forEach(component -> component.factorise(gram));
        }
        double[] projection = new double[rank];
        double squares = 0;
        for (int i : row.numbers) {
            double y = values[i] / noiseStds[i];
            squares += y * y;
            Doubles.addScaled(projection, y / noiseStds[i], measured[i], rank);
        }
        for (Component component : components) {
            component.observe(projection, squares);
        }
        int count = row.numbers.length;
        factor = learns && count > 0 ? likeliestFactor(row, start) : 1;
        if (row.knowsNoise()) {
            // As on the other routes, a residual is only what chance cannot have added to the
            // noise.
            factor = !learns ? 1 : Math.max(1, factor + 1 - Deviance.bound(count) / count);
        }
        logConstant = row.likelihood.main().logPeak(row, start, measuredOffset);
        logConstant -= count * Math.log(factor) / 2;
        boolean scales = model.hasRidge && !learns && row.likelihood.stated() == null;
        // Above 1, the residual's own level and the test of the fit take over.
        scale = scales ? Math.min(1, components[0].ownNoise(count)) : 1;
        return new Noise(scale * factor * start.dispersion());
    }

    /**
     * Replaces a noisy value of a map by a noisy value of its score. As in expectation propagation,
     * that is the Gaussian which gives a standard score the same mean and variance.
     */
    private void toScore(Estimator map, Observation row, int i, double[] values) {
        if (row.seen[i]) {
            Moments belief = new Moments();
            map.belief(0, 1, row.given[i], Math.pow(noiseStds[i], -2), belief);
            double variance =
                    Math.max(
                            LEAST_SCORE_VARIANCE,
                            Math.min(belief.inputVariance(), MOST_SCORE_VARIANCE));
            values[i] = belief.inputMean() / (1 - variance);
            noiseStds[i] = (float) Math.sqrt(variance / (1 - variance));
        }
    }

    @Override
    public double logConstant() {
        return logConstant;
    }

    private double likeliestFactor(Observation row, Noise start) {
        double least = row.likelihood.noise().least / start.dispersion();
        double best = least;
        double most = Double.NEGATIVE_INFINITY;
        double first = row.knowsNoise() ? MOST_OVER_KNOWN : MOST_FACTOR;
        for (double trial = first; trial > least; trial /= FACTOR_STEP) {
            for (int k = 0; k < components.length; k++) {
                double evidence =
                        Math.log(model.prior.weight(k)) + components[k].logEvidence(trial);
                evidence -= row.numbers.length * Math.log(trial) / 2;
                best = evidence > most ? trial : best;
                most = Math.max(most, evidence);
            }
        }
        return best;
    }

    @Override
    public double logEvidence(int component) {
        return components[component].logEvidence(factor);
    }

    @Override
    public Estimate estimate(int k, double labelDeviance, boolean withFactors) {
        Component component = components[k];
        double[] step = component.step();
        float[][] signalBasis = component.signalBasis();
        float[] signal = model.centres[k].clone();
        float[] variance = new float[signal.length];
        LatentMap map = problem.network.latent;
        float[] origin = map.toLatent(new float[map.size()]);
        float[] latentVariance = new float[origin.length];
        List<float[]> factors = new ArrayList<>();
        for (int j = 0; j < rank; j++) {
            float share = (float) (scale * component.variance(j, factor));
            Vectors.addScaled(signal, (float) step[j], signalBasis[j], signal.length);
            Vectors.addScaledSquares(variance, share, signalBasis[j], signal.length);
            float[] along = Vectors.plus(map.toLatent(component.direction(j)), -1, origin);
            Vectors.addScaledSquares(latentVariance, share, along, along.length);
            if (withFactors) {
                factors.add(Vectors.times((float) Math.sqrt(share), signalBasis[j]));
            }
        }
        float[] latent = map.toLatent(component.at(step));
        for (int n = 0; n < model.marginals.length; n++) {
            Marginal marginal = model.marginals[n];
            if (marginal != null) {
                double[] moments = marginal.moments(latent[n], latentVariance[n]);
                signal[model.numbers[n]] = (float) moments[0];
                variance[model.numbers[n]] = (float) moments[1];
            }
        }
        double power = component.squaredNorm(step) / rank;
        return Estimate.of(latent, latentVariance, signal, variance, factors, power, Double.NaN);
    }

    @Override
    public float[] mean(int k) {
        return components[k].at(components[k].step());
    }

    @Override
    public float[] draw(int k, RandomGenerator random) {
        double[] step = components[k].step();
        for (int j = 0; j < rank; j++) {
            step[j] += Math.sqrt(scale * components[k].variance(j, factor)) * random.nextGaussian();
        }
        return components[k].at(step);
    }

    /** Returns Hᵀ·H over some of the rows of H. */
    private double[] gram(int[] observed) {
        double[] picked = new double[Math.max(observed.length, 1) * rank];
        for (int n = 0; n < observed.length; n++) {
            for (int j = 0; j < rank; j++) {
                picked[n * rank + j] = measured[observed[n]][j] / noiseStds[observed[n]];
            }
        }
        double[] gram = new double[rank * rank];
        Lapack.addGram(picked, observed.length, rank, gram);
        // Only the lower triangle is set.
        return Doubles.of(gram.length, at -> gram[Math.max(at, at % rank * rank + at / rank)]);
    }

    private double[] timesTransposed(double[] a, double[] b) {
        double[] product = new double[rank * rank];
        Lapack.multiplyTransposed(a, b, product, rank, rank, rank);
        return product;
    }

    /**
     * One component under the present mask, as directions in the latent that are independent under
     * its posterior.
     */
    private final class Component {
        private final double[] mean;
        private final double[] root;

        /** The directions, by rows: first as values of F⁻¹·z, and then as latents. */
        private double[] whiteBasis = new double[0];

        private double[] basis = new double[0];
        private float @Nullable [][] signalBasis;

        /**
         * The data's precision along each direction; zero where the basis already allows for it.
         */
        private double[] eigenvalues = new double[0];

        private double logDeterminant;
        private double[] gramTimesMean = new double[0];
        private double[] gradient = new double[0];
        private double squaredResidual;

        Component(int k) {
            mean = model.prior.mean(k);
            root = Doubles.flat(model.prior.factor(k));
        }

        void factorise(double[] gram) {
            double[] transposed = Doubles.of(root.length, at -> root[at % rank * rank + at / rank]);
            whiteBasis = timesTransposed(timesTransposed(transposed, gram), transposed);
            logDeterminant = 0;
            if (learns) {
                eigenvalues = Lapack.eigen(whiteBasis, rank);
                Arrays.setAll(eigenvalues, j -> Math.max(eigenvalues[j], 0));
            } else {
                eigenvalues = new double[rank];
                double[][] upper = new double[rank][];
                for (int j = 0; j < rank; j++) {
                    upper[j] = Arrays.copyOfRange(whiteBasis, j * rank, (j + 1) * rank);
                    upper[j][j] += 1 + 1e-14 * upper[j][j];
                }
                logDeterminant = Cholesky.factorise(upper, rank) ? 0 : Double.NaN;
                double[][] inverse = Cholesky.inverseTransposed(upper);
                for (int j = 0; j < rank; j++) {
                    logDeterminant += 2 * Math.log(upper[j][j]);
                    System.arraycopy(inverse[j], 0, whiteBasis, j * rank, rank);
                }
            }
            basis = timesTransposed(whiteBasis, root);
            signalBasis = null;
            gramTimesMean = Doubles.times(gram, Arrays.copyOf(mean, rank));
        }

        /** Takes Hᵀ·y and yᵀ·y. */
        void observe(double[] projection, double squares) {
            double[] left = new double[rank];
            squaredResidual = squares;
            for (int j = 0; j < rank; j++) {
                left[j] = projection[j] - gramTimesMean[j];
                squaredResidual -= mean[j] * (projection[j] + left[j]);
            }
            gradient = Doubles.times(basis, left);
        }

        double variance(int direction, double phi) {
            return 1 / (1 + eigenvalues[direction] / phi);
        }

        /**
         * Returns the squared residual of so many values for each degree of freedom that the fit
         * leaves, over a fixed noise's variance.
         */
        double ownNoise(int count) {
            double squares =
                    squaredResidual
                            - Vectors.dot(gradient, gradient, 0, rank)
                            - squaredNorm(gradient);
            double fitted = rank - Vectors.dot(whiteBasis, whiteBasis, 0, whiteBasis.length);
            return (Math.max(squares, 0) + ASSUMED_VALUES) / (count - fitted + ASSUMED_VALUES);
        }

        double logEvidence(double phi) {
            double sum = squaredResidual / phi + logDeterminant;
            for (int j = 0; j < rank; j++) {
                double variance = variance(j, phi);
                sum -= variance * gradient[j] * gradient[j] / (phi * phi);
                sum -= learns ? Math.log(variance) : 0;
            }
            return -sum / 2;
        }

        /** Returns the posterior's mean along each direction. */
        double[] step() {
            return Doubles.of(rank, j -> variance(j, factor) * gradient[j] / factor);
        }

        float[] at(double[] step) {
            return Vectors.toFloats(moved(mean.clone(), basis, step));
        }

        double squaredNorm(double[] step) {
            return Arrays.stream(moved(new double[rank], whiteBasis, step)).map(x -> x * x).sum();
        }

        private double[] moved(double[] point, double[] directions, double[] step) {
            for (int j = 0; j < rank; j++) {
                for (int i = 0; i < rank; i++) {
                    point[i] += step[j] * directions[j * rank + i];
                }
            }
            return point;
        }

        float[] direction(int j) {
            double[] row = Arrays.copyOfRange(basis, j * rank, (j + 1) * rank);
            return Arrays.copyOf(Vectors.toFloats(row), mean.length);
        }

        /** Returns W times each direction. */
        float[][] signalBasis() {
            if (signalBasis == null) {
                signalBasis = new float[rank][model.offset.length];
                float[][] directions = new float[rank][];
                Arrays.setAll(directions, this::direction);
                weights.apply(directions, signalBasis, rank, workspace);
            }
            return signalBasis;
        }
    }
}
