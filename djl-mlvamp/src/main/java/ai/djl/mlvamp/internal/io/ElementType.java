package ai.djl.mlvamp.internal.io;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.Predicate;

/** The kinds of number that tensor files hold, and what each format calls them. */
public enum ElementType {
    BOOL(1, "b1", 9, "BOOL", "Bool"),
    UINT8(1, "u1", 2, "U8", "Byte|Untyped|QUInt8"),
    INT8(1, "i1", 3, "I8", "Char|QInt8"),
    UINT16(2, "u2", 4, "U16", "UInt16"),
    INT16(2, "i2", 5, "I16", "Short"),
    UINT32(4, "u4", 12, "U32", "UInt32"),
    INT32(4, "i4", 6, "I32", "Int|QInt32"),
    UINT64(8, "u8", 13, "U64", "UInt64"),
    INT64(8, "i8", 7, "I64", "Long"),
    FLOAT16(2, "f2", 10, "F16", "Half"),
    BFLOAT16(2, "bfloat16", 16, "BF16", "BFloat16"),
    FLOAT32(4, "f4", 1, "F32", "Float"),
    FLOAT64(8, "f8", 11, "F64", "Double"),
    COMPLEX64(8, "c8", 14, "C64", "ComplexFloat"),
    COMPLEX128(16, "c16", 15, "C128", "ComplexDouble");

    /** Why a complex array is not read as a real one. */
    public static final String COMPLEX_REFUSAL =
            "The array holds complex numbers, as only the input of a Fourier measurement may; set"
                    + " fourier, or give real numbers";

    private final int bytes;
    private final String numpy;
    private final int onnx;
    private final String safetensors;
    private final String torchStorages;

    ElementType(int bytes, String numpy, int onnx, String safetensors, String torchStorages) {
        this.bytes = bytes;
        this.numpy = numpy;
        this.onnx = onnx;
        this.safetensors = safetensors;
        this.torchStorages = torchStorages;
    }

    /** Returns the type of one of NumPy's codes, such as {@code f4}. */
    public static Optional<ElementType> ofNumpy(String code) {
        return Arrays.stream(values()).filter(type -> type.numpy.equals(code)).findFirst();
    }

    /** Returns the real type of one of the codes of ONNX's {@code TensorProto.DataType}. */
    public static Optional<ElementType> ofOnnx(int code) {
        return real(type -> type.onnx == code);
    }

    /** Returns the real type that safetensors gives a name, such as {@code F32}. */
    public static Optional<ElementType> ofSafetensors(String name) {
        return real(type -> type.safetensors.equals(name));
    }

    /** Returns the real type of a pickled storage or dtype: PyTorch's, or NumPy's. */
    public static Optional<ElementType> ofPickle(String name) {
        return real(
                type ->
                        name.matches("(" + type.torchStorages + ")Storage")
                                || type.name().equalsIgnoreCase(name)
                                || type.numpy.equals(name));
    }

    private static Optional<ElementType> real(Predicate<ElementType> test) {
        return Arrays.stream(values())
                .filter(type -> !type.isComplex() && test.test(type))
                .findFirst();
    }

    /** Returns the size of one element. */
    public int bytes() {
        return bytes;
    }

    /** Returns whether this is a floating-point type. */
    public boolean isFloating() {
        return this == FLOAT16 || this == BFLOAT16 || this == FLOAT32 || this == FLOAT64;
    }

    /** Returns whether an element is a real part and then an imaginary one. */
    public boolean isComplex() {
        return this == COMPLEX64 || this == COMPLEX128;
    }

    /** Returns the type of a complex element's parts, or else this type. */
    public ElementType part() {
        return this == COMPLEX64 ? FLOAT32 : this == COMPLEX128 ? FLOAT64 : this;
    }

    /** Reads the element at an index, counted from the buffer's start, in the buffer's order. */
    public double read(ByteBuffer data, int index) {
        int at = index * bytes;
        return switch (this) {
            case BOOL -> data.get(at) == 0 ? 0 : 1;
            case UINT8 -> data.get(at) & 0xff;
            case INT8 -> data.get(at);
            case UINT16 -> data.getShort(at) & 0xffff;
            case INT16 -> data.getShort(at);
            case UINT32 -> (double) Integer.toUnsignedLong(data.getInt(at));
            case INT32 -> data.getInt(at);
            case UINT64 -> (double) data.getLong(at) + (data.getLong(at) < 0 ? 0x1p64 : 0);
            case INT64 -> (double) data.getLong(at);
            case FLOAT16 -> half(data.getShort(at));
            case BFLOAT16 -> Float.intBitsToFloat(data.getShort(at) << 16);
            case FLOAT32 -> data.getFloat(at);
            case FLOAT64 -> data.getDouble(at);
            case COMPLEX64, COMPLEX128 -> throw new IllegalArgumentException(COMPLEX_REFUSAL);
        };
    }

    private static double half(short bits) {
        int exponent = (bits >> 10) & 0x1f;
        int fraction = bits & 0x3ff;
        double size;
        if (exponent == 0x1f) {
            size = fraction == 0 ? Double.POSITIVE_INFINITY : Double.NaN;
        } else {
            size =
                    Math.scalb(
                            (double) (exponent == 0 ? fraction : fraction + 0x400),
                            Math.max(exponent, 1) - 25);
        }
        return bits < 0 ? -size : size;
    }
}
