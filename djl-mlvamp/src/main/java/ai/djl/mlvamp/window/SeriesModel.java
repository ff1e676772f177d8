package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Checks;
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
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;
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
        if (!(saved.prior() instanceof GaussianMixturePrior prior)
                || shape.length != 3
                || shape[1] != 1
                || shape[2] < 2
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
            List<SeriesForm> forms =
                    text == null
                            ? Collections.nCopies((int) shape[0], plain)
                            : List.of(JsonUtils.GSON.fromJson(text, SeriesForm[].class));
            Checks.length("list of forms", forms.size(), (int) shape[0]);
            for (SeriesForm form : forms) {
                Objects.requireNonNull(form.kind());
                DoubleStream.of(
                                form.unit(),
                                form.period(),
                                form.spread(),
                                Math.abs(form.centre() + form.least()) + 1)
                        .forEach(part -> Checks.positive("A form", part));
            }
            return new SeriesModel(new SeriesFit(prior.mean(0), prior.covariance(0)), forms);
        } catch (RuntimeException e) {
            throw new IllegalArgumentException(refusal, e);
        }
    }

    /** Returns an ordinary generator of windows, in the data's own units. */
    Generator toGenerator() {
        SeriesFit stored = fit.levelled(wanders(forms));
        int size = stored.mean().length;
        Prior prior =
                Prior.gaussianMixture(
                        new double[] {1},
                        new double[][] {stored.mean()},
                        new double[][][] {stored.covariance()});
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
            filled.add(
                    new Series.Filled(
                            form.kind(),
                            form.filled(given[c], mean),
                            std,
                            draws,
                            damage[c],
                            isUnlike(lines[c], c)));
        }
        return filled;
    }

    static double[][] lines(double[][] given, List<SeriesForm> forms) {
        return IntStream.range(0, given.length)
                .mapToObj(c -> forms.get(c).line(given[c]))
                .toArray(double[][]::new);
    }

    static boolean[] wanders(List<SeriesForm> forms) {
        boolean[] wanders = new boolean[forms.size()];
        IntStream.range(0, wanders.length).forEach(c -> wanders[c] = forms.get(c).wanders());
        return wanders;
    }

    /**
     * Returns whether a line lies so far from the training's as to suggest other units, or steps so
     * unlike it as to suggest those or another order.
     */
    private boolean isUnlike(double[] line, int column) {
        int i = column * fit.mean().length / forms.size();
        double usualStep = fit.stepVariance(i) + Math.pow(fit.mean()[i + 1] - fit.mean()[i], 2);
        DoubleStream steps =
                IntStream.range(1, line.length)
                        .mapToDouble(t -> Math.pow(line[t] - line[t - 1], 2));
        double ratio = steps.filter(Double::isFinite).average().orElse(usualStep) / usualStep;
        DoubleStream misses =
                Arrays.stream(line)
                        .filter(Double::isFinite)
                        .map(x -> Math.pow(x - fit.mean()[i], 2));
        boolean isFar =
                !forms.get(column).wanders()
                        && misses.average().orElse(0) > 25 * fit.covariance()[i][i];
        return isFar || ratio > 10 || (ratio > 0 && ratio < 1.0 / 2500);
    }
}
