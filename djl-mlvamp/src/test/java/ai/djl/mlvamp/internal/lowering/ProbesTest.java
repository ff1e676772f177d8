package ai.djl.mlvamp.internal.lowering;

import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.nio.FloatBuffer;
import org.junit.jupiter.api.Test;

class ProbesTest {
    @Test
    void aHugeOutputDoesNotExcuseAnErrorInAnother() {
        LinearStage stage = LinearStage.of(new float[] {1e5f, 1, 1}, new float[] {1e6f, 0, 0});
        Generator generator =
                Generator.builder().addLayer(new Layer(stage, Activations.IDENTITY)).build();
        Probes probes = new Probes(generator, false);
        assertTrue(compare(probes, 1, 0).startsWith("matches"));
        Refusal refusal = assertThrows(Refusal.class, () -> compare(probes, 0, 0.05f));
        assertTrue(refusal.getMessage().contains("output 2"), refusal.getMessage());
    }

    private static String compare(Probes probes, float largeError, float smallError) {
        FloatBuffer outputs = FloatBuffer.allocate(3 * Probes.COUNT);
        for (float[] z : probes.latents) {
            outputs.put(1e5f * z[0] + 1e6f + largeError).put(z[0]).put(z[0] + smallError);
        }
        return probes.compare("the runtime", outputs.array(), false, false);
    }
}
