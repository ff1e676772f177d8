package ai.djl.mlvamp.translator;

import ai.djl.Device;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.ndarray.NDManager;
import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * The bytes of {@code NDList.encode()}. DJL's own decoder is not used, as it allocates whatever
 * sizes the bytes claim.
 */
final class NdListWire implements Wire {

    private static final byte[] MAGIC = {0, 4, 'N', 'D', 'A', 'R'};
    private static final int NEWEST_VERSION = 3;
    private static final int MAX_AXES = 16;

    private final NDManager manager;

    NdListWire(NDManager manager) {
        this.manager = manager;
    }

    @Override
    public String contentType() {
        return "tensor/ndlist";
    }

    @Override
    public boolean matches(byte[] bytes) {
        return hasMagicAt(bytes, Integer.BYTES) || hasMagicAt(bytes, 0);
    }

    @Override
    public NamedArrays read(byte[] bytes) {
        NamedArrays arrays = new NamedArrays();
        try (DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes))) {
            // A lone NDArray has no count before it.
            int count = hasMagicAt(bytes, 0) ? 1 : in.readInt();
            for (int i = 0; i < count; i++) {
                readArray(in, arrays);
            }
        } catch (IOException e) {
            throw new IllegalArgumentException(
                    "The NDList is damaged or cut short; encode it again", e);
        }
        return arrays;
    }

    @Override
    public byte[] write(List<ResultArray> results) {
        try (NDManager scope = manager.newSubManager(Device.cpu())) {
            return NdListDecoder.encode(results, scope).encode();
        }
    }

    private static void readArray(DataInputStream in, NamedArrays arrays) throws IOException {
        require(hasMagicAt(in.readNBytes(MAGIC.length), 0));
        int version = in.readInt();
        require(version >= 1 && version <= NEWEST_VERSION);
        String name = arrays.nameOf(version > 1 && in.readBoolean() ? in.readUTF() : "");
        require(in.readUTF().equals("DENSE"));
        ElementType type = NdListDecoder.elementType(name, in.readUTF());
        int axes = in.readInt();
        require(axes <= MAX_AXES);
        List<Long> shape = new ArrayList<>();
        while (shape.size() < axes) {
            shape.add(in.readLong());
        }
        in.skipNBytes((long) Character.BYTES * in.readInt()); // the layout
        ByteOrder order =
                version > 2 && in.readByte() == '>'
                        ? ByteOrder.BIG_ENDIAN
                        : ByteOrder.LITTLE_ENDIAN;
        int length = in.readInt();
        require(length >= 0 && length <= in.available());
        arrays.put(
                name,
                NpyArray.of(type, shape, ByteBuffer.wrap(in.readNBytes(length)).order(order)));
    }

    private static boolean hasMagicAt(byte[] bytes, int offset) {
        int end = offset + MAGIC.length;
        return bytes.length >= end && Arrays.equals(bytes, offset, end, MAGIC, 0, MAGIC.length);
    }

    private static void require(boolean wellFormed) throws IOException {
        if (!wellFormed) {
            throw new IOException("Not the encoding of a dense NDArray");
        }
    }
}
