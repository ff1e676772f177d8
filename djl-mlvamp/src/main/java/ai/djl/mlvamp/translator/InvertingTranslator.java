package ai.djl.mlvamp.translator;

import ai.djl.metric.Dimension;
import ai.djl.metric.Metrics;
import ai.djl.metric.Unit;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.Setup;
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

    /** What one prediction has decoded and not yet solved, and solved and not yet handed out. */
    private static final class Backlog<O> {
        final List<Request<O>> requests = new ArrayList<>();
        final Deque<Request.Solved<O>> solved = new ArrayDeque<>();
        @Nullable RuntimeException failure;
    }

    private final String backlogKey = UUID.randomUUID().toString();
    private final WarningLog warnings;
    private final NDManager modelManager;
    private final Setup setup;
    private final @Nullable Progress progress;
    private final Decoder<I, O> decoder;

    InvertingTranslator(
            NDManager modelManager,
            Setup setup,
            @Nullable Progress progress,
            Decoder<I, O> decoder,
            WarningLog warnings) {
        this.warnings = warnings;
        this.modelManager = modelManager;
        this.setup = setup;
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
        backlog(context).requests.add(decode(input, ""));
        return new StandIn(setup.problem.generator(), context.getNDManager());
    }

    @Override
    public O processOutput(TranslatorContext context, NDList list)
            throws IOException, TranslateException {
        List<O> outputs = outputs(context, 1);
        if (outputs.isEmpty()) {
            throw new TranslateException(
                    "No input is waiting; pass each to this translator's processInput first");
        }
        return outputs.get(0);
    }

    @Override
    public NDList batchProcessInput(TranslatorContext context, List<I> inputs)
            throws IOException, TranslateException {
        int index = 0;
        for (I input : inputs) {
            backlog(context)
                    .requests
                    .add(decode(input, inputs.size() > 1 ? "Input " + index++ + ": " : ""));
        }
        return new StandIn(() -> solveBacklog(context));
    }

    @Override
    public List<O> batchProcessOutput(TranslatorContext context, NDList list)
            throws IOException, TranslateException {
        return outputs(context, Integer.MAX_VALUE);
    }

    @SuppressWarnings("unchecked") // the key is this translator's alone
    private Backlog<O> backlog(TranslatorContext context) {
        if (context.getAttachment(backlogKey) == null) {
            context.setAttachment(backlogKey, new Backlog<O>());
        }
        return (Backlog<O>) context.getAttachment(backlogKey);
    }

    private Request<O> decode(I input, String place) throws IOException, TranslateException {
        try {
            return decoder.decode(input);
        } catch (IllegalArgumentException | IllegalStateException e) {
            // Left to Predictor, the reason would sit one cause further down.
            throw new TranslateException(place + e.getMessage(), e);
        }
    }

    /** A failure waits for the outputs, since {@code Predictor} would bury its reason here. */
    private void solveBacklog(TranslatorContext context) {
        Backlog<O> backlog = backlog(context);
        List<Request<O>> requests = List.copyOf(backlog.requests);
        backlog.requests.clear();
        try {
            backlog.solved.addAll(solve(requests, context));
        } catch (IllegalArgumentException | IllegalStateException e) {
            backlog.failure = e;
        }
    }

    private List<O> outputs(TranslatorContext context, int most)
            throws IOException, TranslateException {
        solveBacklog(context);
        Backlog<O> backlog = backlog(context);
        List<O> outputs = new ArrayList<>();
        try {
            if (backlog.failure != null) {
                throw backlog.failure;
            }
            while (outputs.size() < most && !backlog.solved.isEmpty()) {
                outputs.add(backlog.solved.remove().output(warnings));
            }
        } catch (IllegalArgumentException | IllegalStateException e) {
            throw new TranslateException(e.getMessage(), e);
        }
        return outputs;
    }

    private List<Request.Solved<O>> solve(List<Request<O>> requests, TranslatorContext context) {
        int rows = requests.stream().mapToInt(request -> request.measurements().size()).sum();
        if (rows == 0) {
            return Request.solve(requests, setup, null);
        }
        if (!modelManager.isOpen()) {
            throw new IllegalStateException("The model is closed; load it again");
        }
        long start = System.nanoTime();
        List<Request.Solved<O>> solved;
        if (progress != null) {
            progress.reset("Inverting", rows);
        }
        try {
            solved = Request.solve(requests, setup, progress);
        } finally {
            if (progress != null) {
                progress.end();
            }
        }
        if (context.getMetrics() != null) {
            List<Posterior> posteriors =
                    solved.stream().flatMap(one -> one.posteriors().stream()).toList();
            report(posteriors, System.nanoTime() - start, context);
        }
        return solved;
    }

    private static void report(List<Posterior> posteriors, long nanos, TranslatorContext context) {
        Metrics metrics = context.getMetrics();
        Dimension model =
                new Dimension("Model", context.getModel().getProperty("metric_dimension", "model"));
        metrics.addMetric(
                "MLVampSolve", nanos / 1000 / posteriors.size(), Unit.MICROSECONDS, model);
        int rows = posteriors.size();
        double iterations = 0;
        double steps = 0;
        long unconverged = 0;
        long poor = 0;
        for (Posterior posterior : posteriors) {
            iterations += posterior.iterations();
            steps += posterior.refineSteps();
            unconverged += posterior.status() == Posterior.Status.CONVERGED ? 0 : 1;
            poor += posterior.poorFit() ? 1 : 0;
        }
        metrics.addMetric("MLVampRows", rows, Unit.COUNT, model);
        metrics.addMetric("MLVampIterations", iterations / rows, Unit.COUNT, model);
        metrics.addMetric("MLVampRefineSteps", steps / rows, Unit.COUNT, model);
        metrics.addMetric("MLVampUnconverged", unconverged, Unit.COUNT, model);
        metrics.addMetric("MLVampPoorFit", poor, Unit.COUNT, model);
    }
}
