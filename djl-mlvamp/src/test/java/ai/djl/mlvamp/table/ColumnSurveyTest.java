package ai.djl.mlvamp.table;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class ColumnSurveyTest {
    private static final int ROWS = 400;

    private static Map<String, List<Object>> table(String name, IntFunction<Object> cell) {
        Map<String, List<Object>> table = new LinkedHashMap<>();
        table.put("a", IntStream.range(0, ROWS).<Object>mapToObj(Math::sin).toList());
        table.put("b", IntStream.range(0, ROWS).<Object>mapToObj(Math::cos).toList());
        table.put(name, IntStream.range(0, ROWS).mapToObj(cell).toList());
        return table;
    }

    private static Arguments column(String name, String decision, IntFunction<Object> cell) {
        return Arguments.of(name, decision, cell);
    }

    static Stream<Arguments> columns() {
        return Stream.of(
                column("siblings", "whole numbers", r -> r % 9 == 0 ? null : (Object) (r % 4)),
                column("paid", "whole numbers", r -> r * 7919 % 401),
                column("smoker", "either of '0', '1'", r -> r % 2),
                column("smoker", "either of 'false', 'true'", r -> r % 3 == 0),
                column(
                        "town",
                        "one of 'T0', 'T1', 'T2' (1 rare",
                        r -> r == ROWS - 1 ? "once" : "T" + r % 3),
                column("town", "either of 'T', 'once'", r -> r == 9 ? "once" : "T"),
                column(
                        "sex",
                        "either of 'male', 'female'",
                        r -> r == 0 ? "MALE" : r % 2 == 0 ? "male" : "female"),
                column("mass", "left alone (numbers with units", r -> r + " kg"),
                column("zip", "one of '0100'", r -> "010" + r % 4),
                column("site", "always '2.5'", r -> 2.5),
                column("notes", "left alone (under 5 values)", r -> ""),
                column("row", "left alone (ids)", r -> r + 1),
                column("patientId", "left alone (ids)", r -> r * 7919 % 401),
                column("day", "left alone (dates", r -> "2024-03-0" + (1 + r % 5)),
                column("name", "left alone (ids or free text)", r -> "person " + r),
                column("town", "left alone (past the limit of 100 labels)", r -> "T" + r / 2),
                column("stamp", "whole numbers", r -> 1.7e9 + r % 50),
                column("born", "left alone (dates", r -> 19800101 + r * 7 % 12 * 100 + r * 5 % 28),
                column(
                        "contact",
                        "left alone (ids)",
                        r -> new SplittableRandom(r).nextLong(2_000_000_000L, 9_000_000_000L)),
                column("sales", "whole numbers", r -> Math.round(5e9 + 1e9 * Math.sin(r))),
                column("Zip code", "either of '10001', '60614'", r -> r % 2 == 0 ? 10001 : 60614),
                column(
                        "region",
                        "one of 'EU', 'APAC', 'NA'; NA is no gap",
                        r -> List.of("EU", "EU", "APAC", "NA").get(r % 4)),
                column("sex", "either of 'f', 'm'", r -> List.of("f", "f", "m", "NA").get(r % 4)));
    }

    @ParameterizedTest
    @MethodSource("columns")
    void eachKindIsTold(String name, String decision, IntFunction<Object> cell) {
        List<String> lines = ColumnSurvey.of(table(name, cell), Map.of()).describe();
        assertEquals("'a', 'b': numbers", lines.get(0));
        assertTrue(lines.get(1).startsWith("'" + name + "': " + decision), lines.get(1));
    }

    @Test
    void naThatCouldBeACountryOrAGapIsRefused() {
        Map<String, List<Object>> table =
                table("country", r -> List.of("NA", "DE", "FR").get(r % 3));
        table.put(
                "x",
                IntStream.range(0, ROWS)
                        .<Object>mapToObj(r -> r % 9 == 0 ? "NA" : (Object) Math.tan(r))
                        .toList());
        assertTrue(
                assertThrows(IllegalArgumentException.class, () -> ColumnSurvey.of(table, Map.of()))
                        .getMessage()
                        .contains("`notMissing`"));
    }

    @Test
    void theUserOverrules() {
        Map<String, List<Object>> table = table("Grade", r -> r % 3);
        assertEquals(
                List.of("0", "1", "2"),
                ColumnSurvey.of(table, Map.of("grade", Column.Kind.CATEGORY))
                        .schema()
                        .columns()
                        .get(2)
                        .labels());
        assertEquals(
                List.of("a", "b"),
                ColumnSurvey.of(table, Map.of("Grade", Column.Kind.IGNORE)).schema().names());
        assertThrows(
                IllegalArgumentException.class,
                () -> ColumnSurvey.of(table, Map.of("typo", Column.Kind.IGNORE)));
    }

    @Test
    void limitsAreNamed() {
        Map<String, List<Double>> wide =
                IntStream.rangeClosed(0, 1000)
                        .boxed()
                        .collect(Collectors.toMap(c -> "c" + c, c -> List.of(1.0)));
        assertTrue(
                assertThrows(IllegalArgumentException.class, () -> ColumnSurvey.of(wide, Map.of()))
                        .getMessage()
                        .contains("limit of 1000"));
    }
}
