package ai.djl.mlvamp.training;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.Imputation;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.DoublePredicate;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** In each table, b is twice a to within 1, in some unit. */
class MessyTableTest {

    private static final int ROWS = 120;

    private final Random random = new Random(0);
    private final DecoderTrainer.Builder trainer = DecoderTrainer.builder().optNotes(line -> {});

    /** Fills b where a test holds of a, and returns the largest miss in units of its noise. */
    private double worstMiss(
            DoubleUnaryOperator spread,
            DoublePredicate hidden,
            double origin,
            double unit,
            Map<Integer, Double> spoilt) {
        List<Double> a = random.doubles(ROWS).map(spread).boxed().toList();
        List<Double> b = new ArrayList<>();
        for (double x : a) {
            Double value =
                    hidden.test(x)
                            ? null
                            : (Double) (origin + unit * (2 * x + random.nextGaussian()));
            b.add(spoilt.getOrDefault(b.size(), value));
        }
        Map<String, List<?>> table = new TreeMap<>(Map.of("a", a, "b", b));
        Imputation result = Imputation.of(table, trainer.build().train(table).generator());
        double worst = 0;
        for (int r = 0; r < ROWS; r++) {
            double filled = (Double) result.filled().get("b").get(r);
            if (b.get(r) == null
                    || b.get(r) == -999
                    || Collections.frequency(spoilt.values(), b.get(r)) > 2) {
                worst = Math.max(worst, Math.abs((filled - origin) / unit - 2 * a.get(r)));
                assertTrue(result.std().get("b").get(r) / unit > 0.5);
            } else {
                assertEquals(b.get(r), filled);
            }
        }
        return worst;
    }

    @Test
    void codesAndWildValuesSpoilNoFill() {
        Map<Integer, Double> spoilt = Map.of(3, -999.0, 4, -999.0, 5, 1e8, 6, 9999.0);
        assertEquals(0, worstMiss(u -> 10 + 90 * u, x -> x % 10 < 1, 0, 1, spoilt), 2);
    }

    @Test
    void aNumberThatRowsPileUpOnOutsideItsColumnIsACode() {
        for (double code : new double[] {-1, 9999}) {
            Map<Integer, Double> spoilt =
                    IntStream.range(0, 12).boxed().collect(Collectors.toMap(r -> r, r -> code));
            assertEquals(0, worstMiss(u -> 10 + 90 * u, x -> false, 0, 1, spoilt), 2);
        }
    }

    @Test
    void aFillGoesBeyondTheValuesSeenEvenInASkewedColumn() {
        assertEquals(0, worstMiss(u -> 10 + 300 * Math.pow(u, 6), x -> x > 200, 0, 1, Map.of()), 6);
    }

    @Test
    void digitsAndUnitsBeyondAFloatAreKept() {
        assertEquals(0, worstMiss(u -> 10 + 90 * u, x -> x % 10 < 1, 139.7, 1e-7, Map.of()), 2);
        assertEquals(0, worstMiss(u -> 10 + 90 * u, x -> x % 10 < 1, 0, 1e-30, Map.of()), 2);
    }

    @Test
    void skewedAndMostlyZeroColumnsAreNoDamage() {
        List<Double> skewed =
                random.doubles(ROWS).map(u -> Math.exp(2 * random.nextGaussian())).boxed().toList();
        List<Double> rare = random.doubles(ROWS).map(u -> u < 0.9 ? 0 : 2000 * u).boxed().toList();
        Map<String, List<?>> table =
                new TreeMap<>(
                        Map.of("a", skewed, "b", rare, "c", random.doubles(ROWS).boxed().toList()));
        try (InverseProblem problem =
                InverseProblem.builder(trainer.build().train(table).generator()).build()) {
            Imputation result =
                    Imputation.of(
                            table, problem, SolverOptions.builder().optFindDamage(true).build());
            result.damage()
                    .forEach(
                            (name, chances) ->
                                    assertEquals(0, Collections.max(chances), 0.5, name));
        }
    }

    @Test
    void datedStepsAreNotTakenAsUnordered() {
        List<LocalDate> days =
                LocalDate.of(2024, 1, 1).datesUntil(LocalDate.of(2024, 3, 1)).toList();
        List<Double> wave =
                IntStream.range(0, days.size())
                        .mapToObj(t -> t == 9 ? null : (Double) Math.sin(t / 7.0))
                        .toList();
        Map<String, List<?>> table =
                Map.of("day", days, "x", wave, "y", random.doubles(days.size()).boxed().toList());
        assertTrue(
                assertThrows(IllegalArgumentException.class, () -> trainer.build().train(table))
                        .getMessage()
                        .contains("ofSeries"));
    }
}
