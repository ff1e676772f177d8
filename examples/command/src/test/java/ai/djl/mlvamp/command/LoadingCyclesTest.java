package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.inference.Predictor;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.zoo.MlVampZoo;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ZooModel;
import java.lang.management.ManagementFactory;
import java.util.regex.Pattern;
import javax.management.JMException;
import javax.management.ObjectName;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class LoadingCyclesTest {

    private static final Pattern ENGINE_OBJECTS =
            Pattern.compile("(\\d+)\\s+\\d+\\s+\\S+\\.PtND(Manager|Array)\\s");

    @Test
    void loadingAndClosingLeavesNoManagersOrArraysBehind() throws Exception {
        loadAndClose(2);
        long before = aliveOnceAtMost(0, 3);
        loadAndClose(32);
        // A leak would add 32 or more.
        long after = aliveOnceAtMost(before + 24, 200);
        assertTrue(after - before < 25, after + " are alive, and " + before + " were before");
    }

    private static void loadAndClose(int cycles) throws Exception {
        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optGroupId(MlVampZoo.GROUP_ID)
                        .optArtifactId("mnist-vae")
                        .optArgument("verify", true)
                        .build();
        for (int cycle = 0; cycle < cycles; cycle++) {
            try (ZooModel<Measurement, Posterior> model = criteria.loadModel();
                    Predictor<Measurement, Posterior> predictor = model.newPredictor()) {
                predictor.predict(Measurement.of(new float[784]));
            }
        }
    }

    /** DJL's models have finalisers, so closed ones live until other threads have run those. */
    private static long aliveOnceAtMost(long wanted, int rounds) throws Exception {
        long alive = Long.MAX_VALUE;
        for (int round = 0; round < rounds && alive > wanted; round++) {
            System.gc();
            Thread.sleep(20);
            System.runFinalization();
            alive =
                    ENGINE_OBJECTS
                            .matcher(histogram())
                            .results()
                            .mapToLong(row -> Long.parseLong(row.group(1)))
                            .sum();
        }
        return alive;
    }

    private static String histogram() throws JMException {
        return (String)
                ManagementFactory.getPlatformMBeanServer()
                        .invoke(
                                new ObjectName("com.sun.management:type=DiagnosticCommand"),
                                "gcClassHistogram",
                                new Object[] {new String[0]},
                                new String[] {String[].class.getName()});
    }
}
