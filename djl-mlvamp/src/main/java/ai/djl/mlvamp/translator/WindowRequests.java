package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.mlvamp.translator.internal.binding.WindowArrays;
import ai.djl.mlvamp.translator.internal.binding.WindowSetup;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Turns pictures and arrays into requests that are solved by windows. Each is a batch already, and
 * so is solved at once.
 */
final class WindowRequests {

    private final WindowSetup setup;
    private final SolverOptions options;
    private final @Nullable Progress progress;

    WindowRequests(WindowSetup setup, SolverOptions options, @Nullable Progress progress) {
        this.setup = setup;
        this.options = options;
        this.progress = progress;
    }

    /** Returns the reader of pictures, given what receives each warning's topic and text. */
    ImageRequests images(BiConsumer<String, String> warnings) {
        return new ImageRequests(
                input -> {
                    setup.oriented(input.mask())
                            .warnings()
                            .forEach(text -> warnings.accept("mask", text));
                    Inpainting result = setup.inpaint(input, options, progress);
                    return new Request<>(List.of(), none -> result);
                },
                request -> {},
                warnings);
    }

    Request<Posterior> of(Measurement data) {
        Shape shape =
                data.shape()
                        .orElseThrow(
                                () ->
                                        new IllegalArgumentException(
                                                "By windows the data need their channels x height x"
                                                    + " width; call Measurement.withShape, or in"
                                                    + " Spark add the column 'shape'"));
        Posterior result = setup.problem.solve(data, shape, options, progress);
        return new Request<>(List.of(), none -> result);
    }

    ArrayRequests arrays() {
        return new ArrayRequests(
                (named, limited) -> {
                    WindowArrays arrays = setup.arrays(named);
                    Shape whole = setup.problem.restoredShape(arrays.shape);
                    if (limited
                            && (double) arrays.count()
                                            * (double) whole.size()
                                            * (2 + options.samples())
                                    > ArrayRequests.MAX_REPLY_VALUES) {
                        throw new IllegalArgumentException(
                                "The reply would have over "
                                        + ArrayRequests.MAX_REPLY_VALUES
                                        + " values, which is the limit; split the request");
                    }
                    List<Posterior> results = new ArrayList<>();
                    for (long n = 0; n < arrays.count(); n++) {
                        results.add(
                                setup.problem.solve(
                                        arrays.read(n), arrays.shape, options, progress));
                    }
                    return new Request<>(
                            List.of(),
                            none ->
                                    ArrayRequests.joined(
                                            ResultField.ofWindows(arrays.shape, whole, options),
                                            results,
                                            arrays.rows()));
                });
    }
}
