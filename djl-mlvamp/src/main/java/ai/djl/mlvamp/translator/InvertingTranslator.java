package ai.djl.mlvamp.translator;

import ai.djl.metric.Dimension;
import ai.djl.metric.Unit;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.translate.TranslateException;
import ai.djl.translate.Translator;
import ai.djl.translate.TranslatorContext;
import ai.djl.util.Progress;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Solves a whole batch of inputs at once. It keeps nothing of a prediction, so predictors on any
 * threads can share it.
 *
 * <p>{@code Predictor} calls the batch steps. The first returns a {@link StandIn}, which has the
 * batch solved in place of the model's forward pass, whatever its engine. A translator that wraps
 * this one calls the single steps instead: all the inputs, then all the outputs in the same order.
 * Those inputs wait in the context, and are solved together when the first output is asked for.
 * With no batchifier, {@code Predictor} asks for each output before it gives the next input, so
 * each is a solve of its own.
 */
final class InvertingTranslator<I, O> implements Translator<I, O> {

    /** Decodes an input, or throws {@link IllegalArgumentException}. */
    interface Decoder<I, O> {
        Request<O> decode(I input) throws IOException;
    }

    private final String backlogKey = UUID.randomUUID().toString();
    private final WarningLog warnings;
    private final NDManager modelManager;
    private final Generator generator;
    private final @Nullable Progress progress;
    private final Decoder<I, O> decoder;

    InvertingTranslator(
            NDManager modelManager,
            Generator generator,
            @Nullable Progress progress,
            Decoder<I, O> decoder,
            WarningLog warnings) {
        this.warnings = warnings;
        this.modelManager = modelManager;
        this.generator = generator;
        this.progress = progress;
        this.decoder = decoder;
    }

    @Override
    public NDList processInput(TranslatorContext context, I input)
            throws IOException, TranslateException {
        if (context.getAttachment(backlogKey) != null && backlog(context).requests.isEmpty()) {
            warnings.accept(
                    "batching",
                    "A wrapping translator has no batchifier, so DJL solves its batches row by row,"
                            + " which is slower; give it one, or delegate batchProcessInput,"
                            + " batchProcessOutput and getBatchifier too");
        }
        backlog(context).add(List.of(input));
        return new StandIn(generator, context.getNDManager());
    }

    @Override
    public O processOutput(TranslatorContext context, NDList list)
            throws IOException, TranslateException {
        List<O> outputs = backlog(context).take(1);
        if (outputs.isEmpty()) {
            throw new TranslateException("No input is waiting; pass each to processInput first");
        }
        return outputs.get(0);
    }

    @Override
    public NDList batchProcessInput(TranslatorContext context, List<I> inputs)
            throws IOException, TranslateException {
        backlog(context).add(inputs);
        return new StandIn(backlog(context)::solve);
    }

    @Override
    public List<O> batchProcessOutput(TranslatorContext context, NDList list)
            throws IOException, TranslateException {
        return backlog(context).take(Integer.MAX_VALUE);
    }

    @SuppressWarnings("unchecked") // the key is this translator's alone
    private Backlog backlog(TranslatorContext context) {
        if (context.getAttachment(backlogKey) == null) {
            context.setAttachment(backlogKey, new Backlog(context));
        }
        return (Backlog) context.getAttachment(backlogKey);
    }

    /**
     * What one prediction has decoded and not yet solved, and solved and not yet handed out. It
     * throws {@link TranslateException} itself, since {@code Predictor} would put the reason one
     * cause further down.
     */
    private final class Backlog {
        private final TranslatorContext context;
        private final List<Request<O>> requests = new ArrayList<>();
        private final Deque<Request.Solved<O>> solved = new ArrayDeque<>();
        private @Nullable RuntimeException failure;

        Backlog(TranslatorContext context) {
            this.context = context;
        }

        void add(List<I> inputs) throws IOException, TranslateException {
            for (I input : inputs) {
                try {
                    requests.add(decoder.decode(input));
                } catch (IllegalArgumentException | IllegalStateException e) {
                    String place = inputs.size() > 1 ? "Input " + requests.size() + ": " : "";
                    throw new TranslateException(place + e.getMessage(), e);
                }
            }
        }

        /** A failure waits for the outputs. */
        void solve() {
            int rows = requests.stream().mapToInt(request -> request.measurements().size()).sum();
            Progress bar = rows == 0 ? null : progress;
            long start = System.nanoTime();
            if (bar != null) {
                bar.reset("Inverting", rows);
            }
            try {
                if (rows > 0 && !modelManager.isOpen()) {
                    throw new IllegalStateException("The model is closed; load it again");
                }
                List<Request.Solved<O>> batch = Request.solve(requests, bar);
                solved.addAll(batch);
                if (rows > 0 && context.getMetrics() != null) {
                    report(batch, (System.nanoTime() - start) / 1000);
                }
            } catch (IllegalArgumentException | IllegalStateException e) {
                failure = e;
            } finally {
                requests.clear();
                if (bar != null) {
                    bar.end();
                }
            }
        }

        List<O> take(int most) throws IOException, TranslateException {
            solve();
            List<O> outputs = new ArrayList<>();
            try {
                if (failure != null) {
                    throw failure;
                }
                while (outputs.size() < most && !solved.isEmpty()) {
                    outputs.add(solved.remove().output(warnings));
                }
            } catch (IllegalArgumentException | IllegalStateException e) {
                throw new TranslateException(e.getMessage(), e);
            }
            return outputs;
        }

        private void report(List<Request.Solved<O>> batch, long microseconds) {
            List<Posterior> rows =
                    batch.stream().flatMap(one -> one.posteriors().stream()).toList();
            double iterations = rows.stream().mapToInt(Posterior::iterations).sum();
            double steps = rows.stream().mapToInt(Posterior::refineSteps).sum();
            long converged =
                    rows.stream().filter(row -> row.status() == Posterior.Status.CONVERGED).count();
            record("Solve", microseconds / rows.size(), Unit.MICROSECONDS);
            record("Rows", rows.size(), Unit.COUNT);
            record("Iterations", iterations / rows.size(), Unit.COUNT);
            record("RefineSteps", steps / rows.size(), Unit.COUNT);
            record("Unconverged", rows.size() - converged, Unit.COUNT);
            record("PoorFit", rows.stream().filter(Posterior::poorFit).count(), Unit.COUNT);
        }

        private void record(String name, Number value, Unit unit) {
            String model = context.getModel().getProperty("metric_dimension", "model");
            context.getMetrics()
                    .addMetric("MLVamp" + name, value, unit, new Dimension("Model", model));
        }
    }
}
