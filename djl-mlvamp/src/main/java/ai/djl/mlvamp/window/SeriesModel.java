package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.JsonUtils;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** What was learned of a few columns of a series: their forms, and the Gaussian of their lines. */
record SeriesModel(SeriesFit fit, List<SeriesForm> forms) {

    private static final String FORMS_KEY = "mlvamp.series.forms";

    /** The variance of a standardised value's noise, which is as good as none. */
    private static final double NOISE = 1e-7;

    /** Reads what {@link #toGenerator} wrote, which is untrusted. */
    static SeriesModel of(Generator saved) {
        long[] shape = saved.outputShape().getShape();
        Optional<VarianceFactors> factors = saved.calibration().windowFactors();
        String refusal =
                "The model was not trained on a series; train one with `time` or `series`, or leave"
                        + " the model out";
        boolean isOfSignals = shape.length == 3 && shape[1] == 1 && shape[2] >= 2;
        if (!(saved.prior() instanceof GaussianMixturePrior prior)
                || !isOfSignals
                || factors.isEmpty()
                || prior.componentCount() > 1
                || prior.covariance(0).length != saved.outputSize()) {
            throw new IllegalArgumentException(refusal);
        }
        // Format 3 has no forms, and its Gaussian is in the data's units.
        SeriesForm plain =
                new SeriesForm(Series.Kind.NUMBER, 0, 1, 0, 1, false, factors.get().byDepth()[0]);
        String text = saved.metadata().get(FORMS_KEY);
        try {
            List<SeriesForm> forms = Collections.nCopies((int) shape[0], plain);
            forms =
                    text == null
                            ? forms
                            : List.of(JsonUtils.GSON.fromJson(text, SeriesForm[].class));
            Checks.length("list of forms", forms.size(), (int) shape[0]);
            for (SeriesForm form : forms) {
                Objects.requireNonNull(form.kind());
                Checks.positive("The unit", form.unit());
                Checks.positive("The period", form.period());
                Checks.positive("The spread", form.spread());
                Checks.nonNegative("The centre", Math.abs(form.centre() + form.least()));
            }
            return new SeriesModel(new SeriesFit(prior.mean(0), prior.covariance(0)), forms);
        } catch (RuntimeException e) {
            throw new IllegalArgumentException(refusal, e);
        }
    }

    /** Returns an ordinary generator of windows, in the data's own units. */
    Generator toGenerator() {
        SeriesFit stored = fit.levelled(wanders(forms), 1);
        int size = stored.mean().length;
        double[][][] covariances = {stored.covariance()};
        Prior prior =
                Prior.gaussianMixture(
                        new double[] {1}, new double[][] {stored.mean()}, covariances);
        float[] units = new float[size];
        float[] centres = new float[size];
        float[] noise = new float[size];
        for (int i = 0; i < size; i++) {
            SeriesForm form = forms.get(i * forms.size() / size);
            units[i] = (float) form.unit();
            centres[i] = (float) form.centre();
            noise[i] = (float) Math.max(Float.MIN_NORMAL, NOISE * form.unit() * form.unit());
        }
        Generator.Builder builder = Generator.ofPrior(prior, size).toBuilder();
        builder.optOutputShape(new Shape(forms.size(), 1, size / forms.size()))
                .optOutputAffine(units, centres);
        builder.optMetadata(Map.of(FORMS_KEY, JsonUtils.GSON_COMPACT.toJson(forms)));
        VarianceFactors ones = new VarianceFactors(Vectors.filled(VarianceFactors.DEPTHS, 1));
        return builder.build().calibrated(own -> own.withNoise(noise).withWindowFactors(ones));
    }

    /** Fills each column, whose wrong values are gaps by now. */
    List<Series.Filled> fill(double[][] given, double[][] damage, SolverOptions options) {
        double[][] lines = lines(given, forms);
        RandomGenerator random = new SplittableRandom(options.seed());
        Autoregression.Belief found =
                fit.continued(wanders(forms)).solve(lines, options.samples(), random);
        List<Series.Filled> filled = new ArrayList<>();
        for (int c = 0; c < given.length; c++) {
            SeriesForm form = forms.get(c);
            double[] mean = found.mean()[c];
            List<double[]> draws = new ArrayList<>();
            for (double[][] all : found.draws()) {
                double[] draw = all[c];
                Arrays.setAll(draw, t -> mean[t] + Math.sqrt(form.spread()) * (draw[t] - mean[t]));
                draws.add(form.filled(given[c], draw));
            }
            double[] std = Arrays.stream(found.variance()[c]).map(form::std).toArray();
            double[] values = form.filled(given[c], mean);
            filled.add(new Series.Filled(form.kind(), values, std, draws, damage[c]));
        }
        return filled;
    }

    static double[][] lines(double[][] given, List<SeriesForm> forms) {
        return Doubles.rows(given.length, c -> forms.get(c).line(given[c]));
    }

    static boolean[] wanders(List<SeriesForm> forms) {
        boolean[] wanders = new boolean[forms.size()];
        IntStream.range(0, wanders.length).forEach(c -> wanders[c] = forms.get(c).wanders());
        return wanders;
    }

    /**
     * Returns the columns that lie so far from the training's as to suggest other units, or step so
     * unlike it as to suggest those or another order.
     */
    BitSet unlike(double[][] given) {
        BitSet unlike = new BitSet();
        for (int c = 0; c < given.length; c++) {
            double[] line = forms.get(c).line(given[c]);
            int i = c * fit.mean().length / forms.size();
            double usualStep = fit.stepVariance(i) + Math.pow(fit.mean()[i + 1] - fit.mean()[i], 2);
            double[] steps = Doubles.of(line.length - 1, t -> Math.pow(line[t + 1] - line[t], 2));
            double ratio = Doubles.mean(steps, usualStep) / usualStep;
            boolean isFar = Doubles.meanSquare(line, fit.mean()[i]) > 25 * fit.covariance()[i][i];
            boolean stepsDiffer = ratio > 10 || (ratio > 0 && ratio < 1.0 / 2500);
            unlike.set(c, stepsDiffer || (isFar && !forms.get(c).wanders()));
        }
        return unlike;
    }
}
