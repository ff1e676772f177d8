package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.graph.UserKernel;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.measure.ForwardModel;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The steps from a signal to its noiseless measured values. Immutable. */
public final class Sensor {

    private static final int PROBES = 12;

    /** The linear first step, if there is one. */
    public final @Nullable Operator operator;

    /** All the steps; none if the signal is seen as it is. */
    public final List<Program> programs;

    /** The number of measured values. */
    public final int size;

    private Sensor(@Nullable Operator operator, List<Program> programs, int size) {
        this.operator = operator;
        this.programs = programs;
        this.size = size;
    }

    /** Returns the sensor that applies an operator, if there is one, to a generator's signals. */
    public static Sensor linear(Generator generator, @Nullable Operator operator) {
        if (operator == null) {
            return new Sensor(null, List.of(), generator.outputSize());
        }
        if (operator.inputSize() != generator.outputSize()) {
            throw Faults.of(
                    "The operator takes %s values, but the generator gives %s; a matrix must be"
                            + " measurements x outputs",
                    operator.inputSize(), generator.outputSize());
        }
        operator.map().verify();
        return new Sensor(operator, List.of(program(operator.map())), operator.outputSize());
    }

    private static Program program(LinearMap map) {
        Program.Builder program = new Program.Builder(map.inputs(), 0);
        return program.build(program.linear(map, Program.LATENT));
    }

    /** Returns the steps with another map in the operator's place. */
    public List<Program> programsWith(OperatorMap other) {
        return Stream.concat(Stream.of(program(other)), programs.stream().skip(1)).toList();
    }

    /** Returns this sensor followed by a user's model, which is checked at a network's draws. */
    public Sensor then(ForwardModel model, Network source) {
        return then(
                List.of(
                        UserKernel.checked(
                                model, measure(source.drawSignals(PROBES), new Workspace()))));
    }

    /** Returns this sensor followed by a network. */
    public Sensor then(Generator model) {
        if (model.latentSize() != size || model.conditionSize() > 0) {
            throw Faults.of(
                    "The measuring network takes %s%s, but the %s gives %s; it must take those"
                            + " alone",
                    model.latentSize(),
                    model.conditionSize() > 0 ? " values and labels" : " values",
                    operator == null ? "generator" : "operator",
                    size);
        }
        return then(Network.unwhitened(model).signalPrograms());
    }

    private Sensor then(List<Program> more) {
        return new Sensor(
                operator,
                Stream.concat(programs.stream(), more.stream()).toList(),
                more.get(more.size() - 1).outputs());
    }

    /** Returns a positive number that tells this sensor of signals of a size from others. */
    public float fingerprint(int signalSize) {
        float[] probe = Vectors.toFloats(new Random(0).doubles(signalSize).toArray());
        float[] measured = measure(new float[][] {probe}, new Workspace())[0];
        float[] weights = Vectors.toFloats(new Random(1).doubles(size).toArray());
        Vectors.multiply(measured, measured, weights, size);
        return (float) Math.sqrt(size * Vectors.dot(measured, measured)) + Float.MIN_NORMAL;
    }

    /** Returns whether there is no step but the operator. */
    public boolean isLinear() {
        return programs.size() == (operator == null ? 0 : 1);
    }

    /** Returns the measured values of some signals, in new arrays. */
    public float[][] measure(float[][] signals, Workspace workspace) {
        return programs.isEmpty() || signals.length == 0
                ? Arrays.stream(signals).map(float[]::clone).toArray(float[][]::new)
                : new Pipeline(programs, workspace).forward(signals, new float[0]);
    }
}
