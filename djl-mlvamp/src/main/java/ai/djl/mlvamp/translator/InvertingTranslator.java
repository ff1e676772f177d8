package ai.djl.mlvamp.translator;

import ai.djl.metric.Metrics;
import ai.djl.metric.Unit;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.NDList;
import ai.djl.translate.TranslateException;
import ai.djl.translate.Translator;
import ai.djl.translate.TranslatorContext;
import ai.djl.util.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Solves a whole batch of inputs at once. It holds no state of its own, so predictors on any
 * threads can share it.
 *
 * <p>The work is done in the input step, which returns an empty list: {@code Predictor} then skips
 * the model's forward pass, whatever its engine.
 */
final class InvertingTranslator<I, O> implements Translator<I, O> {

    /** Decodes an input, or throws {@link IllegalArgumentException}. */
    interface Decoder<I, O> {
        Request<O> decode(I input) throws IOException;
    }

    private static final String RESULTS = InvertingTranslator.class.getName();

    private final InverseProblem problem;
    private final SolverOptions options;
    private final @Nullable Progress progress;
    private final Decoder<I, O> decoder;

    InvertingTranslator(
            InverseProblem problem,
            SolverOptions options,
            @Nullable Progress progress,
            Decoder<I, O> decoder) {
        this.problem = problem;
        this.options = options;
        this.progress = progress;
        this.decoder = decoder;
    }

    @Override
    public NDList processInput(TranslatorContext context, I input)
            throws IOException, TranslateException {
        return batchProcessInput(context, List.of(input));
    }

    @Override
    public O processOutput(TranslatorContext context, NDList list) {
        return batchProcessOutput(context, list).get(0);
    }

    @Override
    public NDList batchProcessInput(TranslatorContext context, List<I> inputs)
            throws IOException, TranslateException {
        try {
            List<Request<O>> requests = new ArrayList<>(inputs.size());
            for (I input : inputs) {
                requests.add(decode(input, requests.size(), inputs.size()));
            }
            List<Posterior> posteriors =
                    solve(
                            requests.stream()
                                    .flatMap(request -> request.measurements().stream())
                                    .toList(),
                            context.getMetrics());
            List<O> outputs = new ArrayList<>(inputs.size());
            int next = 0;
            for (Request<O> request : requests) {
                outputs.add(
                        request.reply()
                                .from(
                                        posteriors.subList(
                                                next, next + request.measurements().size())));
                next += request.measurements().size();
            }
            context.setAttachment(RESULTS, outputs);
            return new NDList();
        } catch (IllegalArgumentException | IllegalStateException e) {
            // Left to Predictor, the reason would sit one cause further down.
            throw new TranslateException(e.getMessage(), e);
        }
    }

    @Override
    @SuppressWarnings("unchecked") // batchProcessInput put it there
    public List<O> batchProcessOutput(TranslatorContext context, NDList list) {
        return (List<O>) context.getAttachment(RESULTS);
    }

    private Request<O> decode(I input, int index, int count) throws IOException {
        try {
            return decoder.decode(input);
        } catch (IllegalArgumentException e) {
            throw count == 1
                    ? e
                    : new IllegalArgumentException("Input " + index + ": " + e.getMessage(), e);
        }
    }

    private List<Posterior> solve(List<Measurement> measurements, @Nullable Metrics metrics) {
        if (measurements.isEmpty()) {
            return List.of();
        }
        long start = System.nanoTime();
        List<Posterior> posteriors;
        if (progress != null) {
            progress.reset("Inverting", measurements.size());
        }
        try {
            posteriors = problem.solve(measurements, options, progress);
        } finally {
            if (progress != null) {
                progress.end();
            }
        }
        if (metrics != null) {
            metrics.addMetric(
                    "MLVampSolve",
                    (System.nanoTime() - start) / 1000 / posteriors.size(),
                    Unit.MICROSECONDS);
            metrics.addMetric("MLVampRows", posteriors.size(), Unit.COUNT);
            metrics.addMetric(
                    "MLVampIterations",
                    posteriors.stream().mapToInt(Posterior::iterations).average().orElse(0),
                    Unit.COUNT);
            metrics.addMetric(
                    "MLVampRefineSteps",
                    posteriors.stream().mapToInt(Posterior::refineSteps).average().orElse(0),
                    Unit.COUNT);
            metrics.addMetric(
                    "MLVampUnconverged",
                    posteriors.stream()
                            .filter(p -> p.status() != Posterior.Status.CONVERGED)
                            .count(),
                    Unit.COUNT);
        }
        return posteriors;
    }
}
