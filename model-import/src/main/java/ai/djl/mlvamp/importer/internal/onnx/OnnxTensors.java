package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import com.google.protobuf.UnsafeByteOperations;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;

/** Decodes the tensors of one ONNX file, wherever and however it stores them. */
final class OnnxTensors {

    static final int FLOAT = 1;
    static final int INT64 = 7;

    private final Path file;
    private final Budget budget;
    private final Set<Path> credited = new HashSet<>();

    OnnxTensors(Path file, Budget budget) {
        this.file = file;
        this.budget = budget;
    }

    static boolean isExternal(TensorProto tensor) {
        return tensor.getDataLocation() == TensorProto.DataLocation.EXTERNAL;
    }

    /** Returns a numeric attribute as a tensor. */
    static Optional<TensorProto> of(AttributeProto attribute) {
        TensorProto.Builder tensor = TensorProto.newBuilder();
        if (attribute.hasT()) {
            return Optional.of(attribute.getT());
        } else if (attribute.hasF() || attribute.getType() == AttributeProto.AttributeType.FLOAT) {
            tensor.setDataType(FLOAT).addFloatData(attribute.getF());
        } else if (attribute.hasI() || attribute.getType() == AttributeProto.AttributeType.INT) {
            tensor.setDataType(INT64).addInt64Data(attribute.getI());
        } else if (attribute.getFloatsCount() > 0) {
            tensor.setDataType(FLOAT)
                    .addDims(attribute.getFloatsCount())
                    .addAllFloatData(attribute.getFloatsList());
        } else if (attribute.getIntsCount() > 0
                || attribute.getType() == AttributeProto.AttributeType.INTS) {
            tensor.setDataType(INT64)
                    .addDims(attribute.getIntsCount())
                    .addAllInt64Data(attribute.getIntsList());
        }
        return tensor.hasDataType() ? Optional.of(tensor.build()) : Optional.empty();
    }

    Tensor decode(TensorProto tensor) {
        return Tensor.decode(
                bytes(tensor).order(ByteOrder.LITTLE_ENDIAN),
                type(tensor),
                StoredTensor.toArray(tensor.getDimsList()),
                budget);
    }

    /** Returns a tensor that holds its own data, so that a runtime need open no file for it. */
    TensorProto inlined(TensorProto tensor) {
        return TensorProto.newBuilder()
                .setName(tensor.getName())
                .setDataType(tensor.getDataType())
                .addAllDims(tensor.getDimsList())
                .setRawData(UnsafeByteOperations.unsafeWrap(bytes(tensor)))
                .build();
    }

    private static ElementType type(TensorProto tensor) {
        Optional<ElementType> type = ElementType.ofOnnx(tensor.getDataType());
        if (type.isEmpty()) {
            throw Refusal.of(
                    "The tensor '%s' has ONNX type %s, which is not a plain number; export the"
                            + " model in float32",
                    tensor.getName(), tensor.getDataType());
        }
        return type.get();
    }

    private ByteBuffer bytes(TensorProto tensor) {
        ElementType type = type(tensor);
        if (isExternal(tensor)) {
            long size = Budget.size(StoredTensor.toArray(tensor.getDimsList()));
            return external(tensor, size * type.bytes());
        }
        if (tensor.hasRawData()) {
            return tensor.getRawData().asReadOnlyByteBuffer().slice();
        }
        int count =
                tensor.getFloatDataCount()
                        + tensor.getDoubleDataCount()
                        + tensor.getInt32DataCount()
                        + tensor.getInt64DataCount()
                        + tensor.getUint64DataCount();
        budget.admit((long) count * type.bytes());
        ByteBuffer data = ByteBuffer.allocate(count * type.bytes());
        // Each typed list gives the bits of its values, of which the type keeps the low bytes.
        LongConsumer put =
                bits ->
                        IntStream.range(0, type.bytes())
                                .forEach(b -> data.put((byte) (bits >> (8 * b))));
        tensor.getFloatDataList().forEach(value -> put.accept(Float.floatToRawIntBits(value)));
        tensor.getDoubleDataList().forEach(value -> put.accept(Double.doubleToRawLongBits(value)));
        tensor.getInt32DataList().forEach(put::accept);
        tensor.getInt64DataList().forEach(put::accept);
        tensor.getUint64DataList().forEach(put::accept);
        return data.flip();
    }

    private ByteBuffer external(TensorProto tensor, long length) {
        Map<String, String> entries = new HashMap<>();
        tensor.getExternalDataList()
                .forEach(entry -> entries.put(entry.getKey(), entry.getValue()));
        String location = entries.getOrDefault("location", "");
        String offset = entries.getOrDefault("offset", "0");
        try {
            Path data = inside(location);
            if (!offset.matches("\\d{1,18}")
                    || Long.parseLong(offset) + length > Files.size(data)) {
                throw Refusal.damaged(
                        "'%s' is too short for the tensor '%s'"
                                .formatted(location, tensor.getName()));
            }
            budget.admit(length);
            if (credited.add(data)) {
                budget.credit(Files.size(data));
            }
            try (InputStream in = Files.newInputStream(data)) {
                in.skipNBytes(Long.parseLong(offset));
                byte[] bytes = new byte[(int) length];
                return ByteBuffer.wrap(bytes, 0, in.readNBytes(bytes, 0, bytes.length));
            }
        } catch (IOException | InvalidPathException e) {
            throw Refusal.of(
                    "The weights are in '%s', which cannot be read; put that file next to the"
                            + " model, and load the model by its path. For a stream, export one"
                            + " file with external_data=False",
                    location);
        }
    }

    /** Follows links first, so that none can lead out of the folder that the model is really in. */
    private Path inside(String location) throws IOException {
        Path folder = Objects.requireNonNull(file.toAbsolutePath().normalize().getParent());
        Path named = folder.resolve(location).normalize();
        if (named.startsWith(folder)) {
            Path real = named.toRealPath();
            Path modelsOwn = Objects.requireNonNull(file.toRealPath().getParent());
            if ((real.startsWith(folder.toRealPath()) || real.startsWith(modelsOwn))
                    && Files.isRegularFile(real)) {
                return real;
            }
        }
        throw Refusal.of(
                "The weights are in '%s', which is not a file inside the model's folder; save the"
                        + " model again with its data beside it",
                location);
    }
}
