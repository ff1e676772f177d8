package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.importer.internal.weights.Npz;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;

/**
 * Recognises the calls by which a PyTorch pickle would rebuild its tensors.
 *
 * @param storages reads a storage by its key, whatever device it was saved on
 */
record TorchTensors(Function<String, ByteBuffer> storages, Budget budget) {

    /** Reads the storages in one folder of a zip archive. */
    static TorchTensors inArchive(Archive archive, String root, String folder, Budget budget) {
        boolean big =
                archive.names().contains(root + "byteorder")
                        && Arrays.equals(
                                archive.readStart(root + "byteorder", 3),
                                new byte[] {'b', 'i', 'g'});
        Map<String, byte[]> latest = new HashMap<>();
        return new TorchTensors(
                key -> {
                    // Tensors that share a storage come one after another.
                    latest.keySet().retainAll(Set.of(key));
                    byte[] bytes =
                            latest.computeIfAbsent(key, name -> archive.read(root + folder + name));
                    return ByteBuffer.wrap(bytes).order(order(big));
                },
                budget);
    }

    static ElementType type(String name) {
        String problem = "A tensor has the type '" + name + "'; save the model in float32";
        return ElementType.ofPickle(name).orElseThrow(() -> new Refusal(problem));
    }

    /** Returns the tensor that a value stands for, if it is one. */
    Optional<StoredTensor> tensor(Object value) {
        Py call = Py.of(value);
        for (int depth = 0; depth < 8 && call.kind == Py.Kind.CALL; depth++) {
            switch (call.simpleName()) {
                case "_rebuild_tensor", "_rebuild_tensor_v2", "_rebuild_tensor_v3" -> {
                    List<Long> shape = Py.of(call.item(2)).integers();
                    Py rebuild = call;
                    return Optional.of(new StoredTensor(shape, () -> strided(rebuild, shape)));
                }
                case "_reconstruct" -> {
                    return numpy(Py.of(call.state));
                }
                case "_rebuild_parameter",
                        "_rebuild_parameter_with_state",
                        "Parameter",
                        "_rebuild_device_tensor_from_numpy",
                        "_rebuild_device_tensor_from_cpu_tensor" ->
                        call = Py.of(call.item(0));
                case "_rebuild_from_type", "_rebuild_from_type_v2" -> {
                    Py inner = new Py(Py.Kind.CALL, Py.of(call.item(0)).name);
                    Py.of(call.item(2)).items.stream().limit(8).forEach(inner.items::add);
                    call = inner;
                }
                default -> {
                    return Optional.empty();
                }
            }
        }
        return Optional.empty();
    }

    private Tensor strided(Py call, List<Long> shape) {
        Py storage = Py.of(call.item(0));
        boolean typed = call.simpleName().endsWith("v3");
        boolean flagged = Py.of(call.item(typed ? 7 : 6)).entries.containsValue(true);
        if (storage.kind != Py.Kind.PERSISTENT || flagged) {
            throw new Refusal(
                    "A tensor is not plainly stored; save the model with torch.save, after"
                            + " resolve_neg()");
        }
        ElementType type = type(Py.of(typed ? call.item(6) : storage.item(1)).simpleName());
        // The oldest files describe a view of a storage as (key, offset, size).
        Py view = Py.of(storage.item(5));
        long offset =
                Py.integer(call.item(1)) + (view.items.isEmpty() ? 0 : Py.integer(view.item(1)));
        ByteBuffer data = storages.apply(String.valueOf(storage.item(2)));
        long[] strides = StoredTensor.toArray(Py.of(call.item(3)).integers());
        return Tensor.decode(data, type, StoredTensor.toArray(shape), offset, strides, budget);
    }

    /** Some devices save through NumPy, whose state is (version, shape, dtype, Fortran, bytes). */
    private Optional<StoredTensor> numpy(Py state) {
        Object data = state.item(4) instanceof Py encoded ? encoded.item(0) : state.item(4);
        if (!(data instanceof String || data instanceof byte[])) {
            return Optional.empty();
        }
        List<Long> sizes = Py.of(state.item(1)).integers();
        return Optional.of(new StoredTensor(sizes, () -> decodeNumpy(state, sizes, data)));
    }

    private Tensor decodeNumpy(Py state, List<Long> shape, Object data) {
        Py dtype = Py.of(state.item(2));
        ElementType type = type(String.valueOf(dtype.item(0)));
        ByteOrder order = order(Py.of(dtype.state).item(1).equals(">"));
        byte[] bytes =
                data instanceof String text
                        ? text.getBytes(StandardCharsets.ISO_8859_1)
                        : (byte[]) data;
        return Npz.decode(
                bytes, new NpyHeader(type, order, state.item(3).equals(true), shape, 0), budget);
    }

    private static ByteOrder order(boolean big) {
        return big ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN;
    }
}
