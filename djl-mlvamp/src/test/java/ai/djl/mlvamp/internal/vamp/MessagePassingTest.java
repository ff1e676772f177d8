package ai.djl.mlvamp.internal.vamp;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;
import org.junit.jupiter.api.Test;

class MessagePassingTest {

    /**
     * y = W·z + b + noise of 0.5, with W = ((2, 0), (1, 1), (0, 3)). So the precision is ((21, 4),
     * (4, 41)).
     */
    private static final Generator LINEAR =
            Generator.builder()
                    .addLayer(
                            new Layer(
                                    LinearStage.of(
                                            new float[] {2, 0, 1, 1, 0, 3}, new float[] {1, 0, -1}),
                                    Activations.IDENTITY))
                    .build();

    private static final Problem PROBLEM =
            new Problem(Network.of(LINEAR), Sensor.linear(LINEAR, null), Likelihood.gaussian(0.5));
    private static final Observation ROW =
            PROBLEM.observe(Measurement.of(new float[] {3, 0, -4}), true);

    /** The covariance, ((41, −4), (−4, 21)) / 845, times Wᵀ·(y − b) / 0.25 = (16, −36). */
    private static final float[] MEAN = {800f / 845, -820f / 845};

    private static final float[] VARIANCES = {41f / 845, 21f / 845};

    @Test
    void oneUndampedIterationSolvesALinearGaussian() {
        Inference fit =
                new MessagePassing(PROBLEM.chain, new Workspace(), false)
                        .infer(
                                List.of(ROW),
                                SolverOptions.builder().optTolerance(0).optDamping(1).build(),
                                1)
                        .get(0);
        assertArrayEquals(MEAN, fit.belief().mean, 1e-4f);
        assertArrayEquals(VARIANCES, fit.belief().variances(), 1e-5f);
        assertEquals(1, fit.iterations());
    }

    /** A belief N(2, 1/4) over a message N(1, 1) leaves precision 3 and mean (8 − 1) / 3. */
    @Test
    void aMessageIsTheBeliefDividedByTheIncomingOne() {
        Message incoming = new Message(1, 0);
        incoming.mean[0] = 1;
        incoming.precision = 1;
        Message outgoing = new Message(1, 0);
        outgoing.send(new float[] {2}, 0.25, incoming, 0.5);
        assertEquals(3, outgoing.precision, 1e-9);
        assertEquals(7.0 / 3, outgoing.mean[0], 1e-6);

        outgoing.send(new float[] {1}, 0.5, incoming, 0.5);
        assertEquals((3 + 1) / 2.0, outgoing.precision, 1e-9, "damped in natural parameters");
        assertEquals((7 + 1) / 4.0, outgoing.mean[0], 1e-6);
    }
}
