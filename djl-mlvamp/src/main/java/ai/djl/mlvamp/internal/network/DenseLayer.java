package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.DenseMatrix;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.Spectrum;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A layer in the form that the solvers use: weights by column, and an estimator for each unit.
 * Nothing here changes once the chain is built.
 */
public final class DenseLayer {

    /** The weights; none if the layer is too large for them, and has only its known spectrum. */
    public final float[][] columns;

    /** The same weights, for batches. */
    public final DenseMatrix matrix;

    public final float[][] conditionColumns;
    public final DenseMatrix conditionMatrix;

    /** The weights by row, copied when first needed. */
    public final Supplier<float[][]> rows = new Lazy<>(this::transpose);

    public final float[] bias;
    public final Activation activation;
    public final Activation[] functions;
    public final Estimator[] estimators;

    /** Whether all the units have the same function. */
    public final boolean isUniform;

    public final double linearNoiseVariance;
    public final double activationNoiseVariance;

    /** The factor that takes each unit back to the generator's own scale. */
    public final float[] unitScale;

    private final @Nullable Spectrum knownSpectrum;

    private DenseLayer(
            float[][] columns,
            @Nullable Spectrum knownSpectrum,
            float[][] conditionColumns,
            float[] bias,
            Activation activation,
            double linearNoiseStd,
            double activationNoiseStd) {
        this.columns = columns;
        this.knownSpectrum = knownSpectrum;
        matrix = new DenseMatrix(columns);
        this.conditionColumns = conditionColumns;
        conditionMatrix = new DenseMatrix(conditionColumns);
        this.bias = bias;
        this.activation = activation;
        linearNoiseVariance = linearNoiseStd * linearNoiseStd;
        activationNoiseVariance = activationNoiseStd * activationNoiseStd;
        unitScale = Vectors.filled(bias.length, 1);
        functions = new Activation[bias.length];
        estimators = new Estimator[bias.length];
        for (int i = 0; i < bias.length; i++) {
            functions[i] = activation.forUnit(i);
            boolean repeats = i > 0 && functions[i].equals(functions[i - 1]);
            estimators[i] = repeats ? estimators[i - 1] : Estimator.of(functions[i]);
        }
        isUniform = Arrays.stream(functions).distinct().count() == 1;
    }

    public static DenseLayer of(Layer layer) {
        LinearStage stage = layer.linear();
        return new DenseLayer(
                columnsOf(stage.weights(), stage.outputs(), stage.inputs()),
                null,
                columnsOf(
                        FloatBuffer.wrap(stage.conditionWeights()),
                        stage.outputs(),
                        stage.conditionSize()),
                stage.bias(),
                layer.activation(),
                stage.noiseStd(),
                layer.activationNoiseStd());
    }

    /** Returns a noiseless layer with no activation. It needs columns, a spectrum or both. */
    public static DenseLayer linear(
            float[][] columns,
            @Nullable Spectrum knownSpectrum,
            float[][] conditionColumns,
            float[] bias) {
        return new DenseLayer(
                columns, knownSpectrum, conditionColumns, bias, Activations.IDENTITY, 0, 0);
    }

    /** Returns a layer with no inputs, for its functions and estimators. */
    public static DenseLayer activationOnly(Activation activation, int units) {
        return new DenseLayer(
                new float[0][], null, new float[0][], new float[units], activation, 0, 0);
    }

    public int inputs() {
        return knownSpectrum == null ? columns.length : knownSpectrum.right().outputs();
    }

    public int outputs() {
        return bias.length;
    }

    /** Returns whether the spectrum comes without an SVD. */
    public boolean hasKnownSpectrum() {
        return knownSpectrum != null;
    }

    /** Returns the spectrum of the weights, and takes their SVD if need be. */
    public Spectrum spectrum() {
        return knownSpectrum == null ? matrix.spectrum() : knownSpectrum;
    }

    /** Returns only the singular values that are not zero, in any order. */
    public double[] singularValues() {
        return knownSpectrum == null
                ? Svd.singularValues(columns)
                : Vectors.toDoubles(knownSpectrum.values());
    }

    public boolean isNoisy() {
        return linearNoiseVariance > 0 || activationNoiseVariance > 0;
    }

    /** Returns b + C·condition, which is the shared bias itself if there is no C. */
    public float[] bias(float[] condition) {
        return conditionColumns.length == 0 ? bias : combine(bias, conditionColumns, condition);
    }

    /** Appends the linear stage to a program, with a map in the place of its matrix. */
    int appendLinear(Program.Builder program, LinearMap weights, int input) {
        int slot = program.shift(program.linear(weights, input), bias);
        return conditionColumns.length == 0
                ? slot
                : program.sum(slot, program.linear(conditionMatrix, Program.LABELS));
    }

    /** Returns W·x + b. */
    public float[] preActivation(float[] x) {
        return combine(bias, columns, x);
    }

    /** Applies the activation in place. */
    public float[] activate(float[] values) {
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) functions[i].value(values[i]);
        }
        return values;
    }

    /** Returns some values of the units on the generator's own scale. */
    public float[] rescaled(float[] values) {
        float[] result = new float[values.length];
        Vectors.multiply(result, values, unitScale, result.length);
        return result;
    }

    /** Returns start + Σ xⱼ·columnⱼ. */
    public static float[] combine(float[] start, float[][] columns, float[] x) {
        float[] sum = start.clone();
        for (int j = 0; j < columns.length; j++) {
            if (x[j] != 0) {
                Vectors.addScaled(sum, x[j], columns[j], sum.length);
            }
        }
        return sum;
    }

    private float[][] transpose() {
        float[][] result = new float[outputs()][columns.length];
        for (int j = 0; j < columns.length; j++) {
            for (int i = 0; i < result.length; i++) {
                result[i][j] = columns[j][i];
            }
        }
        return result;
    }

    private static float[][] columnsOf(FloatBuffer matrix, int rows, int width) {
        float[][] columns = new float[width][rows];
        float[] row = new float[width];
        for (int i = 0; i < rows; i++) {
            matrix.get(row);
            for (int j = 0; j < width; j++) {
                columns[j][i] = Math.abs(row[j]) < Float.MIN_NORMAL ? 0 : row[j];
            }
        }
        return columns;
    }
}
