package ai.djl.mlvamp.zoo;

import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.repository.zoo.Criteria;
import java.net.URL;
import java.net.URLClassLoader;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class SecondDeploymentTest {

    /** The second deployment has its own copy of our classes, and meets the first one's zoo. */
    @Test
    void aSecondCopyUnderOneDjlIsToldTheCause() throws Exception {
        URL core = Measurement.class.getProtectionDomain().getCodeSource().getLocation();
        try (URLClassLoader second = new URLClassLoader(new URL[] {core}, null)) {
            Criteria<?, ?> criteria =
                    Criteria.builder()
                            .setTypes(
                                    second.loadClass(Measurement.class.getName()),
                                    second.loadClass(Posterior.class.getName()))
                            .optGroupId(MlVampZoo.GROUP_ID)
                            .optArtifactId("mnist-vae")
                            .build();
            assertTrue(
                    assertThrows(IllegalStateException.class, criteria::loadModel)
                            .getMessage()
                            .contains("same class loader"));
        }
    }
}
