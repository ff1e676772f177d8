package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.model.Activation;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** One direction of an LSTM, a GRU or a plain RNN, unrolled over a fixed number of steps. */
final class Recurrence {

    /** The kinds of layer, each with its gates in ONNX's order and in PyTorch's. */
    private enum Cell {
        RNN("h", "h", "Tanh"),
        GRU("zrh", "rzh", "Sigmoid Tanh"),
        LSTM("iofc", "ifco", "Sigmoid Tanh Tanh");

        final String gates;
        final String torchGates;
        final String activations;

        Cell(String gates, String torchGates, String activations) {
            this.gates = gates;
            this.torchGates = torchGates;
            this.activations = activations;
        }
    }

    private static final int LENGTHS = 4;
    private static final int FIRST_STATES = 5;
    private static final int PEEPHOLES = 7;

    private final Operands in;
    private final Cell cell;
    private final String gates;
    private final long width;
    private final List<UnaryOperator<Object>> functions;

    /** The weights and bias of the input, and those of the hidden state. */
    private final Projection ofInput;

    private final Projection ofState;

    /** The hidden state, and an LSTM's cell state, each of batch × width. */
    private final Object[] states;

    private record Projection(Tensor weights, Object bias) {}

    private Recurrence(
            Operands in, Cell cell, int direction, List<UnaryOperator<Object>> functions) {
        this.in = in;
        this.cell = cell;
        this.functions = functions;
        gates = !in.node.isSet("torch.gates") ? cell.gates : cell.torchGates;
        width = in.shape(2)[2];
        long rows = gates.length() * width;
        Object bias = in.has(3) ? slice(in, in.constant(3), 0, direction) : zeros(2 * rows);
        ofInput =
                new Projection(
                        (Tensor) slice(in, in.constant(1), 0, direction),
                        in.algebra.range(bias, 0, 0, rows));
        ofState =
                new Projection(
                        (Tensor) slice(in, in.constant(2), 0, direction),
                        in.algebra.range(bias, 0, rows, rows));
        states = new Object[cell == Cell.LSTM ? 2 : 1];
        for (int k = 0; k < states.length; k++) {
            int given = FIRST_STATES + k;
            states[k] =
                    in.has(given)
                            ? slice(in, inOtherLayout(in, in.get(given)), 1, direction)
                            : zeros(1, width);
        }
    }

    static void register(Map<String, Function<Operands, Object>> table) {
        for (Cell cell : Cell.values()) {
            table.put(cell.name(), in -> unroll(in, cell));
        }
    }

    /** Returns the hidden state of every step, and then the last states. */
    private static List<Object> unroll(Operands in, Cell cell) {
        String direction = in.node.text("direction");
        int directions = direction.equals("bidirectional") ? 2 : 1;
        checkWeights(in, cell, directions);
        Object sequence = sequence(in);
        int steps = (int) Algebra.shapeOf(sequence)[1];
        List<List<Object>> runs = new ArrayList<>();
        Iterator<UnaryOperator<Object>> functions = activations(in, cell, directions).iterator();
        for (int d = 0; d < directions; d++) {
            List<UnaryOperator<Object>> own =
                    Stream.of(cell.activations.split(" ")).map(name -> functions.next()).toList();
            Recurrence run = new Recurrence(in, cell, d, own);
            in.budget.work(8L * steps);
            Object[] outputs = new Object[steps];
            for (int n = 0; n < steps; n++) {
                int t = d == 1 || direction.equals("reverse") ? steps - 1 - n : n;
                outputs[t] = run.advance(slice(in, sequence, 1, t));
            }
            runs.add(
                    Stream.concat(Stream.of(stack(in, List.of(outputs), 1)), Stream.of(run.states))
                            .toList());
        }
        List<Object> results = new ArrayList<>();
        for (int k = 0; k < runs.get(0).size(); k++) {
            int result = k;
            Object both =
                    stack(in, runs.stream().map(run -> run.get(result)).toList(), k == 0 ? 2 : 1);
            results.add(
                    k == 0 && !isBatchFirst(in)
                            ? in.algebra.transpose(both, 1, 2, 0, 3)
                            : inOtherLayout(in, both));
        }
        return results;
    }

    /** Takes one step, and returns the new hidden state. */
    private Object advance(Object x) {
        Object input = project(x, ofInput);
        Object state = project(states[0], ofState);
        states[0] =
                switch (cell) {
                    case RNN -> activate(0, in.apply("Add", input, state));
                    case GRU -> gru(input, state);
                    case LSTM -> lstm(in.apply("Add", input, state));
                };
        return states[0];
    }

    /** h ← (1 − z)·candidate + z·h, where r resets the state's part of the candidate. */
    private Object gru(Object input, Object state) {
        Object sum = in.apply("Add", input, state);
        Object update = activate(0, gate(sum, 'z'));
        Object reset = activate(0, gate(sum, 'r'));
        Object recalled =
                !in.node.isSet("linear_before_reset")
                        ? gate(project(in.apply("Mul", reset, states[0]), ofState), 'h')
                        : in.apply("Mul", reset, gate(state, 'h'));
        Object candidate = activate(1, in.apply("Add", gate(input, 'h'), recalled));
        Object fresh = in.apply("Mul", in.apply("Sub", Tensor.scalar(1, false), update), candidate);
        return in.apply("Add", fresh, in.apply("Mul", update, states[0]));
    }

    /** c ← f·c + i·candidate, and h ← o·tanh(c). */
    private Object lstm(Object sum) {
        Object kept = in.apply("Mul", activate(0, gate(sum, 'f')), states[1]);
        Object fresh = in.apply("Mul", activate(0, gate(sum, 'i')), activate(1, gate(sum, 'c')));
        states[1] = in.apply("Add", kept, fresh);
        return in.apply("Mul", activate(0, gate(sum, 'o')), activate(2, states[1]));
    }

    private Object project(Object x, Projection by) {
        return in.apply("Add", LinearOperators.timesRows(in, x, by.weights()), by.bias());
    }

    private Object gate(Object all, char name) {
        return in.algebra.range(all, 1, gates.indexOf(name) * width, width);
    }

    private Object activate(int function, Object x) {
        return functions.get(function).apply(x);
    }

    private Tensor zeros(long... shape) {
        return new Tensor(shape, in.budget.floats(shape), false);
    }

    private static void checkWeights(Operands in, Cell cell, int directions) {
        long[] input = in.shape(1);
        long[] state = in.shape(2);
        if (input.length != 3
                || state.length != 3
                || state[2] < 1
                || state[0] != directions
                || state[1] != cell.gates.length() * state[2]
                || !Arrays.equals(input, 0, 2, state, 0, 2)
                || (in.has(3)
                        && !Arrays.equals(in.shape(3), new long[] {directions, 2 * state[1]}))) {
            throw Refusal.damaged("its weights and biases do not fit each other");
        }
        if (in.has(PEEPHOLES)
                || in.node.has("clip")
                || in.node.isSet("input_forget")
                || !in.node.text("direction").matches("|forward|reverse|bidirectional")) {
            throw new Refusal(
                    "peepholes, clipping, coupled gates and other directions are not supported;"
                            + " export the layer without them");
        }
    }

    /** Returns the input as batch × steps × features. */
    private static Object sequence(Operands in) {
        if (Stream.of(0, FIRST_STATES, FIRST_STATES + 1)
                .anyMatch(k -> in.has(k) && in.shape(k).length != 3)) {
            throw new Refusal(
                    "it needs a batch of sequences of a fixed length. If the latent is itself a"
                            + " sequence, give `latentShape` STEPSxFEATURES");
        }
        Object sequence = inOtherLayout(in, in.get(0));
        long[] shape = Algebra.shapeOf(sequence);
        if (!isBatchFirst(in)) {
            in.algebra.requireWithinSample(in.get(0), 0);
        }
        if (shape[1] < 1 || (shape[1] == 1 && shape[0] > 1 && sequence instanceof Variable)) {
            throw Refusal.of(
                    "it gets %s sequences of %s steps, so the latent's batch and steps seem"
                            + " swapped; export a model that takes the batch first",
                    shape[0], shape[1]);
        }
        if (in.has(LENGTHS)
                && !(in.get(LENGTHS) instanceof Tensor lengths
                        && lengths.isUniform()
                        && lengths.values()[0] == (float) shape[1])) {
            throw new Refusal(
                    "the length of its sequences varies; export it for a fixed number of steps");
        }
        return sequence;
    }

    /** Each activation that has parameters takes the next ones of two lists. */
    private static List<UnaryOperator<Object>> activations(Operands in, Cell cell, int directions) {
        String[] usual = (cell.activations + " ").repeat(directions).trim().split(" ", -1);
        String given = in.node.text("activations");
        String[] names = given.isEmpty() ? usual : given.split(" ", -1);
        if (names.length < usual.length) {
            throw Refusal.damaged("it names too few activations");
        }
        List<FloatBuffer> lists =
                List.of(list(in, "activation_alpha"), list(in, "activation_beta"));
        List<UnaryOperator<Object>> functions = new ArrayList<>();
        for (String name : Arrays.copyOf(names, usual.length)) {
            if (name.equalsIgnoreCase("Softsign")) {
                functions.add(x -> ActivationOperators.softsign(in, x));
                continue;
            }
            Optional<ActivationKind> found =
                    ActivationTable.find(row -> row.onnxOperator().equalsIgnoreCase(name));
            if (name.isEmpty() || found.isEmpty()) {
                throw new Refusal("its activation '" + name + "' is not supported");
            }
            Iterator<FloatBuffer> next = lists.iterator();
            Activation f =
                    ActivationOperators.tabled(
                            found.get(),
                            parameter -> {
                                FloatBuffer list = next.next();
                                return list.hasRemaining() ? list.get() : parameter.onnxStandard();
                            });
            functions.add(x -> in.activate(x, f));
        }
        return functions;
    }

    private static FloatBuffer list(Operands in, String key) {
        return FloatBuffer.wrap(in.floats(key, Integer.MAX_VALUE));
    }

    private static boolean isBatchFirst(Operands in) {
        return in.node.isSet("layout");
    }

    /** Converts between the node's layout and that with the batch first. */
    private static Object inOtherLayout(Operands in, Object x) {
        return isBatchFirst(in) ? x : in.algebra.swap(x, 0, 1);
    }

    /** Returns one position of an axis, without that axis. */
    private static Object slice(Operands in, Object x, int axis, int position) {
        return in.algebra.spliced(in.algebra.range(x, axis, position, 1), axis, axis + 1);
    }

    private static Object stack(Operands in, List<Object> parts, int axis) {
        List<Object> longer =
                parts.stream().map(part -> in.algebra.spliced(part, axis, axis, 1)).toList();
        return in.algebra.concat(longer, axis);
    }
}
