package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.HiddenStages;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.ndarray.types.Shape;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;

/** One array of a result, as {@code NDList}s and {@code .npz} files name it. */
public record ResultField(
        String name, ElementType type, List<Long> rowShape, Function<Posterior, float[]> reader) {

    /** The fields of a result that has no latent, in their order. */
    private static final List<String> OF_WINDOWS =
            List.of(
                    "restored",
                    "restored_std",
                    "noise_std",
                    "status",
                    "poor_fit",
                    "route",
                    "warnings",
                    "restored_samples",
                    "damage",
                    "anomaly");

    /**
     * Returns the fields for measurements of a shape. An {@code NDList} may be read by position, so
     * a new field goes last.
     */
    static List<ResultField> of(Setup setup, Shape measured, int candidates) {
        int samples = setup.options.samples();
        Shape latent = new Shape(setup.generator.latentSize());
        Shape signal = setup.restoredShape(measured);
        List<ResultField> fields = new ArrayList<>();
        fields.add(floats("latent", latent, Posterior::latent));
        fields.add(floats("latent_std", latent, Posterior::latentStd));
        fields.add(floats("signal", signal, Posterior::signal));
        fields.add(floats("signal_std", signal, Posterior::signalStd));
        fields.add(floats("predictive_std", signal, Posterior::predictiveStd));
        fields.add(scalar("noise_std", ElementType.FLOAT32, Posterior::noiseStd));
        fields.add(scalar("misfit", ElementType.FLOAT32, Posterior::misfit));
        fields.add(scalar("status", ElementType.INT32, row -> row.status().code()));
        fields.add(scalar("iterations", ElementType.INT32, Posterior::iterations));
        fields.add(scalar("refine_steps", ElementType.INT32, Posterior::refineSteps));
        fields.add(draws("latent_samples", samples, latent, Posterior::latentSamples));
        fields.add(draws("signal_samples", samples, signal, Posterior::signalSamples));
        fields.add(floats("restored", signal, Posterior::restored));
        fields.add(floats("restored_std", signal, Posterior::restoredStd));
        fields.add(scalar("poor_fit", ElementType.BOOL, row -> row.poorFit() ? 1 : 0));
        fields.add(scalar("route", ElementType.INT32, row -> row.route().code()));
        fields.add(scalar("ground", ElementType.FLOAT32, Posterior::ground));
        fields.add(draws("restored_samples", samples, signal, Posterior::restoredSamples));
        fields.add(scalar("warnings", ElementType.INT32, ResultField::warningBits));
        List<Shape> stages =
                setup.options.hiddenStages() ? HiddenStages.shapes(setup.generator) : List.of();
        for (int s = 0; s < stages.size(); s++) {
            int at = s;
            String name = "hidden_" + s;
            fields.add(floats(name, stages.get(s), row -> row.hiddenStages().get(at)));
            fields.add(floats(name + "_std", stages.get(s), row -> row.hiddenStagesStd().get(at)));
        }
        if (setup.options.findsDamage()) {
            fields.add(floats("damage", measured, Posterior::damage));
            fields.add(scalar("anomaly", ElementType.FLOAT32, Posterior::anomaly));
        }
        fields.add(scalar("log_evidence", ElementType.FLOAT32, Posterior::logEvidence));
        Shape labels = new Shape(candidates);
        fields.add(floats("candidate_probability", labels, Posterior::candidateProbabilities));
        // Samples and candidates that were not asked for have no array.
        fields.removeIf(field -> field.rowShape.contains(0L));
        if (setup.slides()) {
            fields.removeIf(field -> !OF_WINDOWS.contains(field.name));
            fields.sort(Comparator.comparingInt(field -> OF_WINDOWS.indexOf(field.name)));
        }
        return fields;
    }

    /** Returns the field's shape for some rows, or for {@link RowReader#SINGLE}. */
    public List<Long> shape(long rows) {
        Stream<Long> batch = rows == RowReader.SINGLE ? Stream.of() : Stream.of(rows);
        return Stream.concat(batch, rowShape.stream()).toList();
    }

    private static int warningBits(Posterior row) {
        return row.warnings().stream().mapToInt(one -> 1 << one.kind().bit()).distinct().sum();
    }

    /** A row that has no estimate is NaN throughout. */
    private static ResultField floats(
            String name, Shape shape, Function<Posterior, float[]> reader) {
        Function<Posterior, float[]> padded =
                row -> row.status().isUsable() ? reader.apply(row) : unknown(shape);
        return new ResultField(name, ElementType.FLOAT32, ImageShapes.axes(shape), padded);
    }

    private static ResultField scalar(
            String name, ElementType type, ToDoubleFunction<Posterior> reader) {
        return new ResultField(
                name, type, List.of(), row -> new float[] {(float) reader.applyAsDouble(row)});
    }

    private static ResultField draws(
            String name, int count, Shape each, Function<Posterior, List<float[]>> reader) {
        Shape all = new Shape(count).addAll(each);
        return floats(name, all, reader.andThen(draws -> joined(draws, all)));
    }

    private static float[] joined(List<float[]> draws, Shape all) {
        float[] joined = unknown(all);
        draws.forEach(FloatBuffer.wrap(joined)::put);
        return joined;
    }

    private static float[] unknown(Shape shape) {
        return Vectors.filled(Math.toIntExact(shape.size()), Float.NaN);
    }
}
