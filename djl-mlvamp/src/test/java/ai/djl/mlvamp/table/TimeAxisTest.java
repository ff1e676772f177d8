package ai.djl.mlvamp.table;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TimeAxisTest {

    private static Times times(String times) {
        return Times.of(List.of(times.split(";")), n -> "Line " + (n + 2));
    }

    private static TimeAxis axis(String times) {
        List<Integer> rows = IntStream.range(0, times.split(";").length).boxed().toList();
        return new TimeAxis(times(times), rows, n -> "Line " + (n + 2));
    }

    @ParameterizedTest
    @CsvSource({
        "1700000000;1700000060;1700000180;1700000240, 1700000120",
        "2024-01;2024-02;2024-04;2024-05, 2024-03",
        "2023-12-31;2024-01-31;2024-03-31;2024-04-30, 2024-02-29",
        "30.01.2024;31.01.2024;02.02.2024;03.02.2024, 01.02.2024",
        "1/30/2024 9:00;1/31/2024 9:00;2/2/2024 9:00;2/3/2024 9:00, 2/1/2024 9:00",
        "20240130;20240131;20240202;20240203, 20240201",
        "202401312300;202401312330;202402010030;202402010100, 202402010000",
        "200011;200012;200102;200103, 200101",
        "1990-Q3;1990-Q4;1991-Q2;1991-Q3, 1991-Q1",
        "2020-W51;2020-W52;2021-W01;2021-W02, 2020-W53",
        "30 Jan 2024;31 Jan 2024;2 Feb 2024;3 Feb 2024, 1 Feb 2024",
        "30-JAN-24;31-JAN-24;02-FEB-24;03-FEB-24, 01-FEB-24",
        "1/13/2024 10:00 AM;1/13/2024 11:00 AM;1/13/2024 1:00 PM;1/13/2024 2:00 PM, 1/13/2024 12:00"
                + " PM",
        "11/1/2023;12/1/2023;2/1/2024;3/1/2024, 1/1/2024",
        "0.50;0.75;1.25;1.50, 1.00",
        "2024-03-30T00:00+01:00;2024-03-31T00:00+01:00;2024-04-02T00:00+02:00;2024-04-03T00:00+02:00,"
            + " 2024-04-01T00:00+02:00",
        "2024-10-27T01:00+02:00;2024-10-27T02:00+02:00;2024-10-27T03:00+01:00;2024-10-27T04:00+01:00,"
            + " 2024-10-27T02:00+01:00"
    })
    void anAbsentStepIsFoundAndWrittenLikeTheOthers(String times, String absent) {
        assertArrayEquals(new int[] {0, 1, 3, 4}, axis(times).steps);
        assertEquals(absent, times(times).speller().apply(axis(times).position(2)));
    }

    @Test
    void unixTimesMakeSmoothRowsASeries() {
        List<Long> times =
                LongStream.range(0, 60).mapToObj(t -> 1_700_000_000L + 3600 * t).toList();
        List<Double> levels =
                IntStream.range(0, 60)
                        .mapToObj(t -> t == 9 ? Double.NaN : Math.sin(t / 9.0))
                        .toList();
        assertEquals(
                "at", Timeline.find(Map.of("at", times, "level", levels)).orElseThrow().time());
    }

    @Test
    void orderAndJitterDoNotMatter() {
        assertArrayEquals(new int[] {4, 2, 1, 0}, axis("40.2;19.7;10.1;0").steps);
    }

    @ParameterizedTest
    @CsvSource({
        "1;2;2;3, repeats line 3",
        "0;10;20;30;34;44;54;64;74, Line 6",
        "1;2;3;9999, Line 5",
        "2024-01-01;soon, Line 3",
        "01/02/2024;02/02/2024, day or the month"
    })
    void unclearTimesAreRefused(String times, String expected) {
        String message =
                assertThrows(IllegalArgumentException.class, () -> axis(times)).getMessage();
        assertTrue(message.contains(expected), message);
    }
}
