package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.importer.internal.lower.Verification;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.util.List;
import java.util.function.BiFunction;
import org.junit.jupiter.api.Test;

class VerificationTest {

    @Test
    void aHugeOutputDoesNotExcuseAnErrorInAnother() {
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(
                                                new float[] {1e5f, 1, 1}, new float[] {1e6f, 0, 0}),
                                        Activations.IDENTITY))
                        .build();
        Cut cut = new Cut("z", "", 0, List.of(), List.of(), "x", "", true);
        Verification verification =
                new Verification(
                        new Lowered(
                                generator,
                                cut,
                                List.of(1L, 1L),
                                List.of(),
                                false,
                                1,
                                List.of(),
                                3,
                                List.of()));
        BiFunction<Float, Float, List<float[]>> outputs =
                (large, small) ->
                        verification.inputs().stream()
                                .map(
                                        z ->
                                                new float[] {
                                                    1e5f * z[0] + 1e6f + large, z[0], z[0] + small
                                                })
                                .toList();
        assertEquals(
                Verdict.Outcome.MATCHED,
                verification.judge(outputs.apply(1f, 0f), "the runtime", false).outcome());
        Refusal refusal =
                assertThrows(
                        Refusal.class,
                        () -> verification.judge(outputs.apply(0f, 0.05f), "the runtime", false));
        assertTrue(refusal.getMessage().contains("output 2"), refusal.getMessage());
    }
}
