package ai.djl.mlvamp.internal.io;

import java.nio.ByteBuffer;

/** The kinds of number that tensor files hold. */
public enum ElementType {
    BOOL(1),
    UINT8(1),
    INT8(1),
    UINT16(2),
    INT16(2),
    UINT32(4),
    INT32(4),
    UINT64(8),
    INT64(8),
    FLOAT16(2),
    BFLOAT16(2),
    FLOAT32(4),
    FLOAT64(8),
    COMPLEX64(8),
    COMPLEX128(16);

    /** Why a complex array is not read as a real one. */
    public static final String COMPLEX_REFUSAL =
            "The array holds complex numbers, as only the input of a Fourier measurement may; set"
                    + " fourier, or give real numbers";

    private final int bytes;

    ElementType(int bytes) {
        this.bytes = bytes;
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
