package ai.djl.mlvamp.command.experiments.coverage;

import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.stream.Stream;

/** Averages the training images that, damaged alike, lie nearest to a measurement. */
final class NearestNeighbours {

    static final int COUNT = 10;

    private static final int CHUNK = 1000;
    private static final Comparator<Candidate> FARTHEST_FIRST =
            Comparator.comparingDouble(Candidate::distance).reversed();

    private record Candidate(int index, double distance) {}

    private NearestNeighbours() {}

    static float[][] restore(float[][] training, Damage damage, float[][] measured) {
        List<Queue<Candidate>> nearest =
                Stream.<Queue<Candidate>>generate(() -> new PriorityQueue<>(FARTHEST_FIRST))
                        .limit(measured.length)
                        .toList();
        int width = measured[0].length;
        Workspace workspace = new Workspace();
        NativeFloats damaged = new NativeFloats((long) CHUNK * width);
        double[] squares = new double[CHUNK];
        float[][] products = new float[measured.length][CHUNK];
        for (int from = 0; from < training.length; from += CHUNK) {
            int count = Math.min(CHUNK, training.length - from);
            for (int n = 0; n < count; n++) {
                float[] values = damage.apply(training[from + n]);
                squares[n] = Vectors.dot(values, values);
                damaged.putRow(n, values, width);
            }
            workspace.multiply(measured, damaged, true, products, measured.length, count, width);
            for (int r = 0; r < measured.length; r++) {
                for (int n = 0; n < count; n++) {
                    // ‖t − y‖² less ‖y‖², which is the same for every candidate t.
                    offer(nearest.get(r), from + n, squares[n] - 2 * products[r][n]);
                }
            }
        }
        return nearest.stream().map(kept -> average(training, kept)).toArray(float[][]::new);
    }

    private static void offer(Queue<Candidate> kept, int index, double distance) {
        if (kept.size() == COUNT && distance < kept.element().distance()) {
            kept.remove();
        }
        if (kept.size() < COUNT) {
            kept.add(new Candidate(index, distance));
        }
    }

    private static float[] average(float[][] training, Queue<Candidate> kept) {
        float[] mean = new float[training[0].length];
        for (Candidate neighbour : kept) {
            Vectors.addScaled(mean, 1f / kept.size(), training[neighbour.index()], mean.length);
        }
        return mean;
    }
}
