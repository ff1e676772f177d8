package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Probes;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.slf4j.LoggerFactory;

/**
 * A generator, and what it takes to check it against the original model.
 *
 * @param nodes the operations that the generator stands for
 * @param warnings what was assumed, and may be wrong
 */
public record Lowered(
        Generator generator, Cut cut, List<Node> nodes, Feed feed, List<String> warnings) {
    /** Runs the original model. */
    public interface Original {
        /** Returns the first row of each output, for one batch of inputs after another. */
        float[] run(List<List<Tensor>> batches) throws IOException;
    }

    /**
     * How the original takes one sample.
     *
     * @param label the label input's shape, if the cut has one
     * @param indexed whether the original takes a class index where we take it one-hot
     * @param batch the batch size that the original needs
     * @param widest the most values in one sample's tensor
     */
    public record Feed(Shape input, Shape label, boolean indexed, long batch, int widest) {
        private static final long MAX_BATCH_VALUES = 1 << 24;

        /** Returns whether the original's fixed batch makes it too large to run for a check. */
        public boolean isTooLarge() {
            return batch > MAX_BATCH_VALUES / widest;
        }

        /** The other rows stay zero, so a model that mixes its batch shows as a mismatch. */
        private Tensor batchOf(float[] sample, Shape own, boolean integral) {
            long[] shape = own.getShape().clone();
            if (shape.length > 0 && shape[0] == 1) {
                shape[0] = batch;
            }
            return new Tensor(shape, Arrays.copyOf(sample, Budget.size(shape)), integral);
        }
    }

    /**
     * Compares the generator with the original, and refuses the import if they differ.
     *
     * @param half whether the original computes in 16 bits
     */
    public Verdict verify(String runtime, boolean half, Original original) {
        Probes probes = new Probes(generator, feed.indexed());
        List<List<Tensor>> batches = new ArrayList<>();
        for (int p = 0; p < Probes.COUNT; p++) {
            batches.add(inputs(probes.latents[p], probes.labels[p]));
        }
        try {
            String text =
                    probes.compare(runtime, original.run(batches), half, cut.logVarianceLeads());
            return new Verdict(Verdict.Outcome.MATCHED, text);
        } catch (IOException e) {
            return Verdict.failed(runtime + " cannot run the model (" + e.getMessage() + ")");
        }
    }

    /** Returns the finished import, and logs what it assumed. */
    public ImportedModel finish(String format, Verdict verdict, List<String> assumptions) {
        List<String> all = new ArrayList<>(warnings);
        all.addAll(assumptions);
        all.forEach(warning -> LoggerFactory.getLogger(Lowered.class).warn("{}", warning));
        if (verdict.outcome() == Verdict.Outcome.FAILED) {
            all.add(0, "the import was " + verdict.text());
        }
        boolean matched = verdict.outcome() == Verdict.Outcome.MATCHED;
        return new ImportedModel(generator, format, verdict.text(), matched, List.copyOf(all));
    }

    private List<Tensor> inputs(float[] latent, float[] labels) {
        List<Integer> columns = cut.labelColumns();
        int before = columns.isEmpty() ? 0 : columns.get(0);
        FloatBuffer row = FloatBuffer.allocate(latent.length + columns.size());
        row.put(latent, 0, before).put(labels, 0, columns.size());
        row.put(latent, before, latent.length - before);
        Tensor input = feed.batchOf(row.array(), feed.input(), false);
        float[] label =
                feed.indexed()
                        ? new float[] {Vectors.place(Vectors.toDoubles(labels), 0.5)}
                        : labels;
        return cut.label().isEmpty()
                ? List.of(input)
                : List.of(input, feed.batchOf(label, feed.label(), feed.indexed()));
    }
}
