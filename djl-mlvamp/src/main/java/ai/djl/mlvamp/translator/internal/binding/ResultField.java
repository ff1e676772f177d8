package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.HiddenStages;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;

/** One array of a result, as {@code NDList}s and {@code .npz} files name it. */
public record ResultField(
        String name, ElementType type, List<Long> rowShape, Function<Posterior, float[]> reader) {

    /**
     * Returns the fields of a problem's results. Signals are flat, unless the model is shaped. An
     * {@code NDList} may be read by position, so a new field goes last.
     */
    public static List<ResultField> of(InverseProblem problem, SolverOptions options) {
        Generator generator = problem.generator();
        List<Long> latent = List.of((long) generator.latentSize());
        List<Long> signal = Arrays.stream(generator.outputShape().getShape()).boxed().toList();
        List<ResultField> fields = new ArrayList<>();
        fields.add(floats("latent", latent, Posterior::latent));
        fields.add(floats("latent_std", latent, Posterior::latentStd));
        fields.add(floats("signal", signal, Posterior::signal));
        fields.add(floats("signal_std", signal, Posterior::signalStd));
        fields.add(floats("predictive_std", signal, Posterior::predictiveStd));
        fields.add(scalar("noise_std", ElementType.FLOAT32, Posterior::noiseStd));
        fields.add(scalar("misfit", ElementType.FLOAT32, Posterior::misfit));
        fields.add(scalar("status", ElementType.INT32, result -> result.status().code()));
        fields.add(scalar("iterations", ElementType.INT32, Posterior::iterations));
        fields.add(scalar("refine_steps", ElementType.INT32, Posterior::refineSteps));
        if (options.samples() > 0) {
            fields.add(
                    samples(
                            "latent_samples",
                            latent,
                            options.samples(),
                            generator.latentSize(),
                            Posterior::latentSamples));
            fields.add(
                    samples(
                            "signal_samples",
                            signal,
                            options.samples(),
                            generator.outputSize(),
                            Posterior::signalSamples));
        }
        fields.add(floats("restored", signal, Posterior::restored));
        fields.add(floats("restored_std", signal, Posterior::restoredStd));
        fields.add(scalar("poor_fit", ElementType.BOOL, result -> result.poorFit() ? 1 : 0));
        fields.add(scalar("route", ElementType.INT32, result -> result.route().code()));
        fields.add(scalar("ground", ElementType.FLOAT32, Posterior::ground));
        if (options.samples() > 0) {
            fields.add(
                    samples(
                            "restored_samples",
                            signal,
                            options.samples(),
                            generator.outputSize(),
                            Posterior::restoredSamples));
        }
        fields.add(scalar("warnings", ElementType.INT32, ResultField::warningBits));
        List<Shape> stages = options.hiddenStages() ? HiddenStages.shapes(generator) : List.of();
        for (int s = 0; s < stages.size(); s++) {
            fields.add(stage("hidden_" + s, s, stages.get(s), Posterior::hiddenStages));
            fields.add(stage("hidden_" + s + "_std", s, stages.get(s), Posterior::hiddenStagesStd));
        }
        fields.addAll(
                ofDamage(
                        problem.measurementSize() == generator.outputSize()
                                ? signal
                                : List.of((long) problem.measurementSize()),
                        options));
        return fields;
    }

    /**
     * Returns the fields of results by windows, given the shapes of the measured and the restored
     * data.
     */
    public static List<ResultField> ofWindows(Shape measured, Shape data, SolverOptions options) {
        List<Long> shape = Arrays.stream(data.getShape()).boxed().toList();
        List<ResultField> fields = new ArrayList<>();
        fields.add(floats("restored", shape, Posterior::restored));
        fields.add(floats("restored_std", shape, Posterior::restoredStd));
        fields.add(scalar("noise_std", ElementType.FLOAT32, Posterior::noiseStd));
        fields.add(scalar("status", ElementType.INT32, result -> result.status().code()));
        fields.add(scalar("poor_fit", ElementType.BOOL, result -> result.poorFit() ? 1 : 0));
        fields.add(scalar("route", ElementType.INT32, result -> result.route().code()));
        fields.add(scalar("warnings", ElementType.INT32, ResultField::warningBits));
        if (options.samples() > 0) {
            fields.add(
                    samples(
                            "restored_samples",
                            shape,
                            options.samples(),
                            Math.toIntExact(data.size()),
                            Posterior::restoredSamples));
        }
        fields.addAll(ofDamage(Arrays.stream(measured.getShape()).boxed().toList(), options));
        return fields;
    }

    private static List<ResultField> ofDamage(List<Long> shape, SolverOptions options) {
        int size = Math.toIntExact(shape.stream().reduce(1L, Math::multiplyExact));
        return options.findsDamage()
                ? List.of(
                        floats(
                                "damage",
                                shape,
                                found ->
                                        found.status().isUsable()
                                                ? found.damage()
                                                : Vectors.filled(size, Float.NaN)),
                        scalar("anomaly", ElementType.FLOAT32, Posterior::anomaly))
                : List.of();
    }

    private static int warningBits(Posterior posterior) {
        return posterior.warnings().stream()
                .mapToInt(warning -> 1 << warning.kind().bit())
                .reduce(0, (a, b) -> a | b);
    }

    private static ResultField stage(
            String name, int stage, Shape shape, Function<Posterior, List<float[]>> reader) {
        return floats(
                name,
                Arrays.stream(shape.getShape()).boxed().toList(),
                posterior ->
                        posterior.status().isUsable()
                                ? reader.apply(posterior).get(stage)
                                : Vectors.filled((int) shape.size(), Float.NaN));
    }

    /** Returns the field's shape for some rows, or for {@link ArrayRules#SINGLE}. */
    public List<Long> shape(long rows) {
        return ArrayRules.withRows(rows, rowShape);
    }

    private static ResultField floats(
            String name, List<Long> shape, Function<Posterior, float[]> reader) {
        return new ResultField(name, ElementType.FLOAT32, shape, reader);
    }

    private static ResultField scalar(
            String name, ElementType type, ToDoubleFunction<Posterior> reader) {
        return new ResultField(
                name,
                type,
                List.of(),
                posterior -> new float[] {(float) reader.applyAsDouble(posterior)});
    }

    private static ResultField samples(
            String name,
            List<Long> shape,
            int count,
            int size,
            Function<Posterior, List<float[]>> reader) {
        return new ResultField(
                name,
                ElementType.FLOAT32,
                Stream.concat(Stream.of((long) count), shape.stream()).toList(),
                posterior -> {
                    float[] joined = Vectors.filled(Math.multiplyExact(count, size), Float.NaN);
                    FloatBuffer buffer = FloatBuffer.wrap(joined);
                    reader.apply(posterior).forEach(buffer::put);
                    return joined;
                });
    }
}
