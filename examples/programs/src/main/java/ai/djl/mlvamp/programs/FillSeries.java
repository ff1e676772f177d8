package ai.djl.mlvamp.programs;

import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/** Fills the outages of a made-up sensor with a daily cycle. */
public final class FillSeries {

    private FillSeries() {}

    /** Prints the error on held-out gaps. */
    public static void main(String[] args) {
        run();
    }

    /** Returns the first days' truth, readings, estimate and standard deviations. */
    static List<float[]> run() {
        Random random = new Random(1);
        float[] truth = new float[2400];
        float[] readings = new float[truth.length];
        double weather = 0;
        for (int hour = 0; hour < truth.length; hour++) {
            weather = 0.95 * weather + 0.03 * random.nextGaussian();
            truth[hour] = (float) (0.6 + 0.35 * Math.sin(2 * Math.PI * hour / 24) + weather);
            readings[hour] = hour % 250 >= 40 && hour % 250 < 58 ? Float.NaN : truth[hour];
        }
        Series series = Series.fill(new float[][] {readings}, SolverOptions.defaults(), null);
        System.out.println(series.report());
        return Stream.of(truth, readings, series.filled(0), series.std(0))
                .map(values -> Arrays.copyOf(values, 96))
                .toList();
    }
}
