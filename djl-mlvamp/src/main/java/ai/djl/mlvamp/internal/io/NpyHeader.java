package ai.djl.mlvamp.internal.io;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * The header of a NumPy {@code .npy} file.
 *
 * @param length the number of bytes before the data
 */
public record NpyHeader(
        ElementType type, ByteOrder order, boolean fortranOrder, List<Long> shape, int length) {

    /** The most bytes that a header may take, as in NumPy. */
    public static final int MAX_LENGTH = 10_012;

    private static final byte[] MAGIC = {(byte) 0x93, 'N', 'U', 'M', 'P', 'Y'};
    private static final Pattern DESCR =
            Pattern.compile("['\"]descr['\"]\\s*:\\s*['\"]([<>|=]?)([^'\"]{1,20})['\"]");
    private static final Pattern FORTRAN =
            Pattern.compile("['\"]fortran_order['\"]\\s*:\\s*(True|False)");
    private static final Pattern SHAPE =
            Pattern.compile("['\"]shape['\"]\\s*:\\s*\\(([\\d\\s,L]{0,700})\\)");

    /** Returns whether some bytes start as an {@code .npy} file does. */
    public static boolean matches(byte[] start) {
        return start.length >= MAGIC.length
                && Arrays.equals(start, 0, MAGIC.length, MAGIC, 0, MAGIC.length);
    }

    /**
     * Reads a header.
     *
     * @throws IllegalArgumentException if it is damaged, or not of an array of numbers
     */
    public static NpyHeader parse(byte[] start) {
        if (!matches(start) || start.length < 12) {
            throw new IllegalArgumentException(
                    Sniffing.describe(start).orElse("It is not a NumPy .npy file")
                            + "; write the array with numpy.save");
        }
        ByteBuffer bytes = ByteBuffer.wrap(start).order(ByteOrder.LITTLE_ENDIAN);
        int offset = start[6] == 1 ? 10 : 12;
        long size =
                start[6] == 1
                        ? bytes.getShort(8) & 0xffff
                        : Integer.toUnsignedLong(bytes.getInt(8));
        if (offset + size > Math.min(start.length, MAX_LENGTH)) {
            throw damaged();
        }
        String text = new String(start, offset, (int) size, StandardCharsets.ISO_8859_1);
        Matcher descr = DESCR.matcher(text);
        Matcher fortran = FORTRAN.matcher(text);
        Matcher shape = SHAPE.matcher(text);
        if (!fortran.find() || !shape.find()) {
            throw damaged();
        }
        ElementType type = descr.find() ? ElementType.ofNumpy(descr.group(2)).orElse(null) : null;
        if (type == null) {
            throw new IllegalArgumentException(
                    "The array holds objects, text or records; convert it with astype('float32')");
        }
        ByteOrder order =
                descr.group(1).equals(">") ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN;
        return new NpyHeader(
                type,
                order,
                fortran.group(1).equals("True"),
                sizes(shape.group(1)),
                offset + (int) size);
    }

    /** Returns the header of a little-endian array of bool, float32 or int32 in C order. */
    public static byte[] encode(ElementType type, List<Long> shape) {
        String sizes = shape.stream().map(size -> size + ",").collect(Collectors.joining(" "));
        String text =
                "{'descr': '"
                        + (type == ElementType.BOOL ? "|b1" : type.isFloating() ? "<f4" : "<i4")
                        + "', 'fortran_order': False, 'shape': ("
                        + sizes
                        + "), }";
        text += " ".repeat(63 - (10 + text.length()) % 64) + "\n";
        return ByteBuffer.allocate(10 + text.length())
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(MAGIC)
                .put((byte) 1)
                .put((byte) 0)
                .putShort((short) text.length())
                .put(text.getBytes(StandardCharsets.ISO_8859_1))
                .array();
    }

    /** Returns the number of elements. */
    public long size() {
        return shape.stream().reduce(1L, (a, b) -> a * b);
    }

    private static List<Long> sizes(String text) {
        List<Long> sizes = new ArrayList<>();
        double product = 1;
        for (String word : text.replace("L", "").split(",", -1)) {
            if (!word.isBlank()) {
                if (!word.trim().matches("\\d{1,15}")) {
                    throw damaged();
                }
                sizes.add(Long.parseLong(word.trim()));
                product *= Math.max(1, (double) sizes.get(sizes.size() - 1));
            }
        }
        if (product > 1e15) {
            throw damaged();
        }
        return List.copyOf(sizes);
    }

    private static IllegalArgumentException damaged() {
        return new IllegalArgumentException(
                "The .npy header is damaged or cut short; write the file again with numpy.save");
    }
}
