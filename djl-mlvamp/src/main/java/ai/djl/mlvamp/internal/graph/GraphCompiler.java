package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.AxisMap;
import ai.djl.mlvamp.internal.linalg.Convolution;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.Selection;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Turns a dataflow into a program, with channels last and elementwise operations fused. */
final class GraphCompiler {
    private static final int[] CHANNELS_LAST = {1, 2, 0};

    private final Program.Builder program;
    private final Map<Value, Placed> placed = new HashMap<>();
    private final Map<Value, Integer> readers = new HashMap<>();

    /** The slots that more than one operation reads, and that so must not change. */
    private final BitSet shared = new BitSet();

    /** The values that reach the output unchanged. */
    private final Set<Value> exposed;

    /** The steps of an unrolled recurrence share their weights, and so their maps. */
    private final Map<List<?>, LinearMap> denseMaps = new HashMap<>();

    /** The places in which a convolution will want a value, if nothing moves it on the way. */
    private final Map<Value, int[]> wanted = new HashMap<>();

    private GraphCompiler(Dataflow dataflow) {
        for (Value value : dataflow.values()) {
            if (value.operation() instanceof Operation.Convolve) {
                wantChannelsLast(value.input());
            }
        }
        exposed = Heads.exposed(dataflow);
        program = new Program.Builder(dataflow.latentSize(), dataflow.conditionSize());
    }

    /** Returns the program whose output is some of the values, each in row-major order. */
    static Program compile(Dataflow dataflow, List<Value> outputs) {
        GraphCompiler compiler = new GraphCompiler(dataflow);
        Stream.concat(
                        outputs.stream(),
                        dataflow.values().stream().flatMap(value -> value.inputs().stream()))
                .forEach(value -> compiler.readers.merge(value, 1, Integer::sum));
        dataflow.values().stream()
                .filter(value -> !(value.operation() instanceof Operation.Constant))
                .forEach(compiler::place);
        int[] slots = new int[outputs.size()];
        for (int k = 0; k < slots.length; k++) {
            slots[k] =
                    compiler.arranged(outputs.get(k), Placed.inOrder(outputs.get(k).size())).slot();
        }
        return compiler.program.build(slots.length == 1 ? slots[0] : compiler.program.join(slots));
    }

    /** Resizing keeps the order of the axes, so the wish passes through it. */
    private void wantChannelsLast(Value image) {
        Value origin = origin(image);
        wanted.put(origin, Placed.withAxes(image.shape(), CHANNELS_LAST));
        if (origin.operation() instanceof Operation.Resample
                && Arrays.equals(origin.shape(), image.shape())) {
            wantChannelsLast(origin.input());
        }
    }

    /** Follows a value back through the operations that leave each number in its place. */
    private static Value origin(Value value) {
        Value at = value;
        while (at.operation() instanceof Operation.Reshape
                || at.operation() instanceof Operation.Activate
                || Tail.constantOperand(at) >= 0) {
            at = at.inputs().get(Tail.constantOperand(at) == 0 ? 1 : 0);
        }
        return at;
    }

    private Placed place(Value value) {
        Placed known = placed.get(value);
        if (known == null) {
            known = emit(value);
            placed.put(value, known);
            if (readers.getOrDefault(value, 0) > 1) {
                shared.set(known.slot());
            }
        }
        return known;
    }

    private Placed emit(Value value) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Latent || operation instanceof Operation.Labels) {
            return new Placed(
                    value.varies() ? Program.LATENT : Program.LABELS, Placed.inOrder(value.size()));
        } else if (operation instanceof Operation.Constant constant) {
            return new Placed(
                    program.shift(program.add(new Kernels.Sum(value.size())), constant.values()),
                    Placed.inOrder(value.size()));
        } else if (operation instanceof Operation.Dense dense) {
            return dense(value, dense);
        } else if (operation instanceof Operation.Convolve convolve) {
            return convolve(value, convolve);
        } else if (operation instanceof Operation.Resample resample) {
            return resample(value, resample);
        } else if (operation instanceof Operation.Concat) {
            return concat(value);
        } else if (operation instanceof Operation.Binary) {
            return binary(value);
        } else if (operation instanceof Operation.External external) {
            return external(value, external.map());
        }
        return unary(value, place(value.input()));
    }

    private Placed unary(Value value, Placed input) {
        Operation operation = value.operation();
        int[] shape = value.input().shape();
        if (operation instanceof Operation.Transpose transpose) {
            return new Placed(
                    input.slot(),
                    Indexing.pick(input.places(), Indexing.transposed(shape, transpose.order())));
        } else if (operation instanceof Operation.Activate activate) {
            Activation f = activate.activation();
            int[] units =
                    f.forUnit(0).equals(f)
                            ? new int[0]
                            : input.stored(Indexing.along(shape, activate.axis()));
            return input.in(program.bend(own(input), Curve.of(f, units)));
        } else if (operation instanceof Operation.Pointwise pointwise) {
            return input.in(program.bend(own(input), Curves.of(pointwise)));
        } else if (operation instanceof Operation.Normalise norm) {
            int[] split = {
                Indexing.size(shape, 0, norm.firstAxis()),
                Indexing.size(shape, norm.firstAxis(), shape.length)
            };
            int[] groups = input.stored(Indexing.along(split, 0));
            Kernel kernel = new Normalisation(groups, split[0], norm.epsilon(), norm.centred());
            return input.in(program.add(kernel, input.slot()));
        } else if (operation instanceof Operation.Softmax softmax) {
            return softmax(
                    value,
                    softmax.axis(),
                    exposed.contains(value)
                            ? SoftmaxKernel.Form.OUTPUT
                            : SoftmaxKernel.Form.PROBABILITY);
        } else if (operation instanceof Operation.LogSoftmax softmax) {
            return softmax(value, softmax.axis(), SoftmaxKernel.Form.LOGARITHM);
        }
        return input;
    }

    private Placed external(Value value, DifferentiableMap map) {
        int[] slots = value.inputs().stream().mapToInt(input -> place(input).slot()).toArray();
        int labels = slots.length > 1 ? program.size(slots[1]) : 0;
        Kernel kernel = new MapKernel(map, value.input().size(), labels, value.size(), 1);
        return new Placed(program.add(kernel, slots), Placed.inOrder(value.size()));
    }

    private Placed softmax(Value value, int axis, SoftmaxKernel.Form form) {
        Placed input = place(value.input());
        int[] groupOf = input.stored(Indexing.across(value.shape(), axis));
        return input.in(
                program.add(
                        new SoftmaxKernel(groupOf, value.size() / value.shape()[axis], form),
                        input.slot()));
    }

    /**
     * A dense layer is a convolution whose kernel is one point. Its rows are put in the order that
     * the next layer wants, which saves moving its results in every pass.
     */
    private Placed dense(Value value, Operation.Dense dense) {
        int units = dense.bias().length;
        int positions = value.size() / units;
        int width = value.input().size() / positions;
        int[] places =
                positions == 1
                        ? wanted.getOrDefault(value, Placed.inOrder(units))
                        : Placed.inOrder(value.size());
        int[] rows = Arrays.copyOf(Indexing.inverse(places), units);
        LinearMap map =
                denseMaps.computeIfAbsent(
                        List.of(dense.weights(), positions, IntBuffer.wrap(rows)),
                        key ->
                                Convolution.of(
                                        new Convolution.Extent(1, positions, width),
                                        new Convolution.Extent(1, positions, units),
                                        Footprint.POINT,
                                        Footprint.POINT,
                                        1,
                                        reordered(dense.weights(), rows),
                                        false));
        Placed input = arranged(value.input(), Placed.inOrder(value.input().size()));
        return new Placed(biased(map, input, Vectors.picked(dense.bias(), rows)), places);
    }

    private static float[] reordered(float[] matrix, int[] rows) {
        if (Arrays.equals(rows, Placed.inOrder(rows.length))) {
            return matrix;
        }
        int width = matrix.length / rows.length;
        float[] result = new float[matrix.length];
        for (int i = 0; i < rows.length; i++) {
            System.arraycopy(matrix, rows[i] * width, result, i * width, width);
        }
        return result;
    }

    private Placed convolve(Value value, Operation.Convolve convolve) {
        int[] from = value.input().shape();
        int[] to = value.shape();
        LinearMap map =
                Convolution.of(
                        new Convolution.Extent(from[1], from[2], from[0]),
                        new Convolution.Extent(to[1], to[2], to[0]),
                        convolve.down(),
                        convolve.across(),
                        convolve.groups(),
                        convolve.weights(),
                        convolve.transposed());
        return new Placed(
                biased(
                        map,
                        arranged(value.input(), Placed.withAxes(from, CHANNELS_LAST)),
                        convolve.bias()),
                Placed.withAxes(to, CHANNELS_LAST));
    }

    private int biased(LinearMap map, Placed input, float[] bias) {
        return program.shift(
                program.linear(map, input.slot()),
                Vectors.picked(
                        bias,
                        Indexing.along(new int[] {map.outputs() / bias.length, bias.length}, 1)));
    }

    private Placed resample(Value value, Operation.Resample resample) {
        int[] shape = value.input().shape();
        int[] order = place(value.input()).axes(shape);
        int[] stored = Indexing.pick(shape, order);
        int axis = Indexing.inverse(order)[resample.axis()];
        LinearMap map =
                new AxisMap(
                        Indexing.size(stored, 0, axis),
                        stored[axis],
                        Indexing.size(stored, axis + 1, stored.length),
                        resample.sources(),
                        resample.weights());
        return new Placed(
                program.linear(map, arranged(value.input(), Placed.withAxes(shape, order)).slot()),
                Placed.withAxes(value.shape(), order));
    }

    private Placed concat(Value value) {
        List<Placed> parts = value.inputs().stream().map(this::place).toList();
        IntBuffer places = IntBuffer.allocate(value.size());
        for (Placed part : parts) {
            int start = places.position();
            Arrays.stream(part.places()).forEach(place -> places.put(start + place));
        }
        int joined = program.join(parts.stream().mapToInt(part -> part.slot()).toArray());
        return new Placed(joined, Indexing.pick(places.array(), value.origins()));
    }

    private Placed binary(Value value) {
        boolean adds = value.operation() instanceof Operation.Sum;
        int constant = Tail.constantOperand(value);
        if (constant >= 0) {
            Placed input = place(value.inputs().get(1 - constant));
            float[] numbers = input.stored(Tail.constantValues(value));
            return input.in(
                    adds ? program.shift(own(input), numbers) : program.scale(own(input), numbers));
        }
        int[] places =
                value.inputs().stream()
                        .filter(input -> input.size() == value.size())
                        .findFirst()
                        .map(input -> place(input).places())
                        .orElseGet(() -> Placed.inOrder(value.size()));
        int[] slots = new int[2];
        for (int k = 0; k < slots.length; k++) {
            Value input = value.inputs().get(k);
            slots[k] =
                    moved(place(input), Indexing.broadcast(input.shape(), value.shape()), places)
                            .slot();
        }
        Kernel kernel =
                value.operation() instanceof Operation.Maximum
                        ? new Kernels.Maximum(value.size())
                        : new Kernels.Product(value.size());
        return new Placed(adds ? program.sum(slots) : program.add(kernel, slots), places);
    }

    private Placed arranged(Value value, int[] places) {
        return moved(place(value), Placed.inOrder(value.size()), places);
    }

    /** Returns the tensor whose value i is the input's value sources[i], and lies at places[i]. */
    private Placed moved(Placed input, int[] sources, int[] places) {
        int[] picks =
                Indexing.pick(Indexing.pick(input.places(), sources), Indexing.inverse(places));
        boolean same = Arrays.equals(picks, Placed.inOrder(input.places().length));
        return new Placed(
                same
                        ? input.slot()
                        : program.linear(new Selection(input.places().length, picks), input.slot()),
                places);
    }

    /** Returns a slot with the same values, which may be changed in place. */
    private int own(Placed input) {
        return shared.get(input.slot()) ? program.sum(input.slot()) : input.slot();
    }
}
