package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.importer.internal.weights.ChainAdvice;
import ai.djl.mlvamp.importer.internal.weights.LayerChain;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.spi.ImportedModel;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Reads {@code torch.save} files: state dicts, checkpoints that nest one, and whole modules. */
public final class TorchSave {

    /** The pickled number with which the legacy format starts. */
    private static final String MAGIC = "8a0a6cfc9c46f9206aa85019";

    private static final int MAX_NAME = 1000;

    private final TorchTensors tensors;
    private final Map<String, StoredTensor> named = new LinkedHashMap<>();
    private final Map<String, Py> modules = new LinkedHashMap<>();
    private final Set<Py> open = new HashSet<>();
    private final Budget budget;

    private TorchSave(TorchTensors tensors, Budget budget) {
        this.tensors = tensors;
        this.budget = budget;
    }

    /** Returns whether a file starts as the format before PyTorch 1.6 does. */
    public static boolean isLegacy(byte[] start) {
        // Protocols 4 and 5 put a frame of nine bytes first.
        return HexFormat.of().formatHex(start).matches("800[2-5](95.{16})?" + MAGIC + ".*");
    }

    /** Reads the zip format. */
    public static ImportedModel readZip(
            Archive archive, String root, ImportOptions options, Budget budget) {
        Object content =
                Unpickler.load(ByteBuffer.wrap(archive.read(root + "data.pkl")), new ArrayList<>());
        return new TorchSave(TorchTensors.inArchive(archive, root, "data/", budget), budget)
                .read(content, options, "torch.save");
    }

    /** Reads the legacy format: five pickles, then each storage's length and bytes. */
    public static ImportedModel readLegacy(byte[] file, ImportOptions options, Budget budget) {
        ByteBuffer in = ByteBuffer.wrap(file);
        List<Py> ids = new ArrayList<>();
        List<Object> pickles =
                IntStream.range(0, 5).mapToObj(i -> Unpickler.load(in, ids)).toList();
        Map<Object, Py> types = new HashMap<>();
        ids.forEach(id -> types.put(id.item(2), Py.of(id.item(1))));
        Map<String, ByteBuffer> storages = new HashMap<>();
        for (Object key : Py.of(pickles.get(4)).items) {
            long count = in.remaining() < Long.BYTES || !types.containsKey(key) ? -1 : in.getLong();
            int width =
                    count < 0 ? 1 : TorchTensors.type(Py.of(types.get(key)).simpleName()).bytes();
            if (count < 0 || count > in.remaining() / width) {
                throw Refusal.damaged("a tensor's storage is missing");
            }
            storages.put(
                    String.valueOf(key),
                    in.slice(in.position(), (int) count * width).order(ByteOrder.LITTLE_ENDIAN));
            in.position(in.position() + (int) count * width);
        }
        // A storage that is not there is too short for any tensor.
        TorchTensors tensors =
                new TorchTensors(key -> storages.getOrDefault(key, ByteBuffer.allocate(0)), budget);
        return new TorchSave(tensors, budget).read(pickles.get(3), options, "legacy torch.save");
    }

    private ImportedModel read(Object content, ImportOptions options, String format) {
        collect("", content);
        if (modules.isEmpty() || options.has("layers")) {
            return LayerChain.read(named, options, format, budget);
        }
        Lowered lowered =
                new PickledModules(modules, tensors, () -> ChainAdvice.describe(named))
                        .lower(options, budget);
        Verdict verdict = Verdict.skipped("running a pickled module needs Python");
        return lowered.finish(format + ", whole module", verdict, List.of());
    }

    /** Names every tensor and module by its path. */
    private void collect(String path, Object value) {
        budget.work(MAX_NAME);
        Optional<StoredTensor> tensor = tensors.tensor(value);
        Py container = Py.of(value);
        if (tensor.isPresent()) {
            named.put(path, tensor.get());
        } else if (container != Py.NONE && open.add(container)) {
            if (open.size() > Budget.MAX_DEPTH
                    || named.size() > Budget.MAX_NODES
                    || path.length() > MAX_NAME) {
                throw Refusal.pastLimit(
                        "pickle", Budget.MAX_DEPTH, "levels or " + Budget.MAX_NODES + " tensors");
            }
            BiConsumer<Object, Object> child =
                    (key, item) -> {
                        if (item instanceof Py) {
                            collect(path.isEmpty() ? String.valueOf(key) : path + "." + key, item);
                        }
                    };
            budget.work((long) container.entries.size() + container.items.size());
            if (container.attribute("_modules") != Py.NONE) {
                modules.put(path, container);
                Stream.of("_parameters", "_buffers", "_modules")
                        .forEach(part -> container.entries(part).forEach(child));
            }
            container.entries.forEach(child);
            for (int i = 0; container.kind == Py.Kind.SEQUENCE && i < container.items.size(); i++) {
                child.accept(i, container.items.get(i));
            }
            open.remove(container);
        }
    }
}
