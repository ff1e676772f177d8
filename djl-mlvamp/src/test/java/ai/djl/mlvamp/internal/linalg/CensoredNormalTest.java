package ai.djl.mlvamp.internal.linalg;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CensoredNormalTest {

    @ParameterizedTest
    @CsvSource({
        "0.001,0.013",
        "0.02,0.06",
        "0.1,0.12",
        "0.5,0.2",
        "0.5,0.126",
        "0.5,0.01",
        "0.3,0",
        "0,0"
    })
    void quadratureGivesTheMomentsThatWereAskedFor(double mean, double std) {
        double step = 1e-3;
        double first = 0;
        double spread = 0;
        double last = 0;
        for (double u = -8; u < 8; u += step) {
            double x = CensoredNormal.of(mean, std, u);
            double weight = step * Math.exp(-u * u / 2) / Math.sqrt(2 * Math.PI);
            assertTrue(x >= last);
            first += weight * x;
            spread += weight * (x - mean) * (x - mean);
            last = x;
        }
        assertEquals(mean, first, 1e-4 * mean);
        assertEquals(std, Math.sqrt(spread), 0.025 * std);
    }
}
