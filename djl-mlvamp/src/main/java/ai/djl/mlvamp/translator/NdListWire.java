package ai.djl.mlvamp.translator;

import ai.djl.Device;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.translator.internal.binding.ImageShapes;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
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
record NdListWire(NDManager manager) implements Wire {

    private static final byte[] MAGIC = {0, 4, 'N', 'D', 'A', 'R'};
    private static final int NEWEST_VERSION = 3;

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
            return create(results, scope).encode();
        }
    }

    /** Returns an array in memory as one to read rows from. */
    static NpyArray source(String name, NDArray array) {
        ByteBuffer data = array.isEmpty() ? ByteBuffer.allocate(0) : array.toByteBuffer();
        List<Long> shape = ImageShapes.axes(array.getShape());
        ElementType type = elementType(name, array.getDataType().name());
        return NpyArray.of(type, shape, data.order(ByteOrder.nativeOrder()));
    }

    /** Returns results as named arrays of a manager. */
    static NDList create(List<ResultArray> results, NDManager manager) {
        NDList list = new NDList();
        for (ResultArray result : results) {
            DataType type =
                    result.type() == ElementType.BOOL
                            ? DataType.BOOLEAN
                            : DataType.valueOf(result.type().name());
            ByteBuffer data = manager.allocateDirect(result.values().length * type.getNumOfBytes());
            for (float value : result.values()) {
                switch (type) {
                    case BOOLEAN -> data.put((byte) value);
                    case INT32 -> data.putInt((int) value);
                    default -> data.putFloat(value);
                }
            }
            NDArray array = manager.create(data.rewind(), new Shape(result.shape()), type);
            array.setName(result.name());
            list.add(array);
        }
        return list;
    }

    /** Returns the element type that DJL calls by a name. */
    private static ElementType elementType(String array, String dataType) {
        String name = dataType.equals("BOOLEAN") ? "bool" : dataType;
        return Checks.choice("The type of the " + array, name, ElementType.values());
    }

    private static void readArray(DataInputStream in, NamedArrays arrays) throws IOException {
        require(hasMagicAt(in.readNBytes(MAGIC.length), 0));
        int version = in.readInt();
        require(version >= 1 && version <= NEWEST_VERSION);
        String name = arrays.nameOf(version > 1 && in.readBoolean() ? in.readUTF() : "");
        require(in.readUTF().equals("DENSE"));
        ElementType type = elementType(name, in.readUTF());
        int axes = in.readInt();
        require(axes <= MAX_AXES);
        List<Long> shape = new ArrayList<>();
        while (shape.size() < axes) {
            shape.add(in.readLong());
        }
        in.skipNBytes((long) Character.BYTES * in.readInt()); // the layout
        boolean big = version > 2 && in.readByte() == '>';
        int length = in.readInt();
        require(length >= 0 && length <= in.available());
        ByteOrder order = big ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN;
        ByteBuffer data = ByteBuffer.wrap(in.readNBytes(length)).order(order);
        arrays.put(name, NpyArray.of(type, shape, data));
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
