package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExtremesTest {

    @ParameterizedTest
    @CsvSource({"1e-24,true", "1e-12,false"})
    void unitsWhoseVariancesUnderflowAreWarnedOf(float unit, boolean warns) {
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(new float[] {1, 2, 3}, new float[3]),
                                        Activations.IDENTITY))
                        .optOutputAffine(new float[] {unit}, new float[] {0})
                        .build();
        Posterior posterior =
                InverseProblem.builder(generator)
                        .build()
                        .solve(
                                Measurement.of(
                                        new float[] {unit, 2.1f * unit, 0},
                                        new boolean[] {true, true, false}));
        assertEquals(warns, posterior.signalStd()[2] == 0);
        assertEquals(warns, posterior.note().contains("too small"), posterior.note());
    }

    @Test
    void refusesMoreThreadsThanOpenBlasSurvives() {
        assertThrows(IllegalArgumentException.class, () -> SolverOptions.builder().optThreads(640));
    }
}
