package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Refusal;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads pickle protocols 2 to 5 into inert values. It imports nothing and calls nothing. */
final class Unpickler {

    private static final int MAX_OPCODES = 1_000_000;

    private final ByteBuffer in;
    private final List<Object> stack = new ArrayList<>();
    private final Deque<Integer> marks = new ArrayDeque<>();
    private final Map<Long, Object> memo = new HashMap<>();
    private final List<Py> persistent;
    private int copied;

    private Unpickler(ByteBuffer in, List<Py> persistent) {
        this.in = in.order(ByteOrder.LITTLE_ENDIAN);
        this.persistent = persistent;
    }

    /**
     * Reads one pickle, and leaves the buffer just past it.
     *
     * @param persistent receives each persistent id
     */
    static Object load(ByteBuffer in, List<Py> persistent) {
        Unpickler unpickler = new Unpickler(in, persistent);
        try {
            for (int count = 0; count + unpickler.copied < MAX_OPCODES; count++) {
                int opcode = in.get() & 0xff;
                if (opcode == '.') {
                    return unpickler.pop();
                }
                Object scalar = unpickler.scalar(opcode);
                if (scalar == null) {
                    unpickler.structure(opcode);
                } else {
                    unpickler.stack.add(scalar);
                }
            }
        } catch (BufferUnderflowException e) {
            throw Refusal.damaged("its pickle ends early");
        }
        throw Refusal.pastLimit("pickle", MAX_OPCODES, "operations");
    }

    private @Nullable Object scalar(int opcode) {
        return switch (opcode) {
            case 'N' -> Py.NONE;
            case 0x88, 0x89 -> (Object) (opcode == 0x88);
            case 'K' -> (Object) unsigned(1);
            case 'M' -> (Object) unsigned(2);
            case 'J' -> (Object) (long) in.getInt();
            case 0x8a, 0x8b -> bigInteger(bytes(unsigned(opcode == 0x8a ? 1 : 4)));
            case 'G' -> (Object) Double.longBitsToDouble(Long.reverseBytes(in.getLong()));
            case 'X', 0x8c, 0x8d ->
                    new String(
                            bytes(unsigned(opcode == 'X' ? 4 : (opcode == 0x8c ? 1 : 8))),
                            StandardCharsets.UTF_8);
            case 'T', 'U' ->
                    new String(bytes(unsigned(opcode == 'T' ? 4 : 1)), StandardCharsets.ISO_8859_1);
            case 'B', 'C', 0x8e, 0x96 ->
                    bytes(unsigned(opcode == 'B' ? 4 : (opcode == 'C' ? 1 : 8)));
            case 'I', 'L' -> decimal(line());
            case 'c' -> new Py(Py.Kind.GLOBAL, line() + "." + line());
            case 'h', 'j' -> recall(unsigned(opcode == 'h' ? 1 : 4));
            case ')', ']', 0x8f -> Py.sequence(List.of());
            case '}' -> new Py(Py.Kind.DICT, "");
            default -> null;
        };
    }

    private void structure(int opcode) {
        switch (opcode) {
            case 0x80 -> in.get(); // PROTO
            case 0x95 -> in.getLong(); // FRAME
            case '(' -> marks.push(stack.size());
            case '0' -> pop();
            case '1' -> popToMark();
            case '2' -> stack.add(peek());
            case 'q', 'r' -> memo.put(unsigned(opcode == 'q' ? 1 : 4), peek());
            case 0x94 -> memo.put((long) memo.size(), peek());
            case 't', 'l', 0x91 -> stack.add(Py.sequence(popToMark()));
            case 0x85, 0x86, 0x87 -> stack.add(Py.sequence(pop(opcode - 0x84)));
            case 'a', 'e', 0x90 -> {
                List<Object> items = opcode == 'a' ? pop(1) : popToMark();
                top().items.addAll(items);
            }
            case 's', 'u' -> setItems(opcode == 's' ? pop(2) : popToMark());
            case 0x93 -> { // STACK_GLOBAL
                List<Object> names = pop(2);
                copied += (names.get(0) + "." + names.get(1)).length() / 16;
                stack.add(new Py(Py.Kind.GLOBAL, names.get(0) + "." + names.get(1)));
            }
            case 'R', 0x81, 0x92 -> call(pop(opcode == 0x92 ? 3 : 2));
            case 'b' -> {
                Object state = pop();
                top().state = state;
            }
            case 'Q' -> persistentId(Py.of(pop()));
            default -> throw Refusal.damaged("its pickle has the unknown opcode " + opcode);
        }
    }

    private void call(List<Object> parts) {
        Py function = Py.of(parts.get(0));
        Py arguments = Py.of(parts.get(1));
        Py call = new Py(Py.Kind.CALL, function.name);
        copied += arguments.items.size();
        call.items.addAll(arguments.items);
        if (function.name.equals("collections.OrderedDict")) {
            // Python 2 passes the entries as a list of pairs.
            copied += Py.of(call.item(0)).items.size();
            Py.of(call.item(0))
                    .items
                    .forEach(pair -> call.entries.put(Py.of(pair).item(0), Py.of(pair).item(1)));
            call.items.clear();
        }
        stack.add(call);
    }

    private void persistentId(Py fields) {
        if (fields.item(0).equals("module")) {
            // The legacy format wraps a module's class with its source, which is ignored.
            stack.add(fields.item(1));
            return;
        }
        Py id = new Py(Py.Kind.PERSISTENT, "");
        fields.items.stream().limit(6).forEach(id.items::add);
        persistent.add(id);
        stack.add(id);
    }

    private void setItems(List<Object> pairs) {
        Py target = top();
        for (int i = 0; i + 1 < pairs.size(); i += 2) {
            target.entries.put(pairs.get(i), pairs.get(i + 1));
        }
    }

    private Py top() {
        if (peek() instanceof Py py && py != Py.NONE) {
            return py;
        }
        throw Refusal.damaged("its pickle fills something that is no container");
    }

    private Object peek() {
        if (stack.isEmpty()) {
            throw Refusal.damaged("its pickle uses a value that is not there");
        }
        return stack.get(stack.size() - 1);
    }

    private Object pop() {
        return pop(1).get(0);
    }

    private List<Object> pop(int count) {
        if (count < 0 || count > stack.size()) {
            throw Refusal.damaged("its pickle uses a value that is not there");
        }
        List<Object> tail = stack.subList(stack.size() - count, stack.size());
        List<Object> values = new ArrayList<>(tail);
        tail.clear();
        return values;
    }

    private List<Object> popToMark() {
        return pop(marks.isEmpty() ? -1 : stack.size() - marks.pop());
    }

    private Object recall(long key) {
        return Optional.ofNullable(memo.get(key))
                .orElseThrow(
                        () -> Refusal.damaged("its pickle recalls a value that it never stored"));
    }

    private long unsigned(int width) {
        long value = 0;
        for (int b = 0; b < width; b++) {
            value |= (in.get() & 0xffL) << (8 * b);
        }
        return value;
    }

    private byte[] bytes(long length) {
        if (length < 0 || length > in.remaining()) {
            throw new BufferUnderflowException();
        }
        byte[] bytes = new byte[(int) length];
        in.get(bytes);
        return bytes;
    }

    private String line() {
        StringBuilder text = new StringBuilder();
        for (byte b = in.get(); b != '\n'; b = in.get()) {
            text.append((char) (b & 0xff));
        }
        return text.toString();
    }

    /** Numbers past 64 bits are no sizes, so they need no value. */
    private static Object bigInteger(byte[] littleEndian) {
        if (littleEndian.length > Long.BYTES) {
            return Py.NONE;
        }
        long value = 0;
        for (int b = littleEndian.length - 1; b >= 0; b--) {
            value =
                    b == littleEndian.length - 1
                            ? littleEndian[b]
                            : (value << 8) | (littleEndian[b] & 0xff);
        }
        return value;
    }

    private static Object decimal(String text) {
        return text.matches("-?\\d{1,18}L?")
                ? (Object) Long.valueOf(text.replace("L", ""))
                : Py.NONE;
    }
}
