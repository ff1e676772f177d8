package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An inert Python value that is no number or string. A call is only a record of what would have
 * been called. Values compare by identity, so that cycles in a pickle are harmless.
 */
final class Py {

    static final Py NONE = new Py(Kind.NONE, "");

    enum Kind {
        NONE,
        SEQUENCE,
        DICT,
        GLOBAL,
        CALL,
        PERSISTENT
    }

    final Kind kind;

    /** The dotted name of a global, or of the one that was called. */
    final String name;

    /** A sequence's items, a call's arguments, or the fields of a persistent id. */
    final List<Object> items = new ArrayList<>(0);

    /** A dict's entries, or those set on an object such as an OrderedDict. */
    final Map<Object, Object> entries = new LinkedHashMap<>(0);

    /** What an object would have been given to restore itself from. */
    @Nullable Object state;

    Py(Kind kind, String name) {
        this.kind = kind;
        this.name = name;
    }

    static Py sequence(List<?> items) {
        Py sequence = new Py(Kind.SEQUENCE, "");
        sequence.items.addAll(items);
        return sequence;
    }

    static Py of(@Nullable Object value) {
        return value instanceof Py py ? py : NONE;
    }

    static long integer(Object value) {
        if (value instanceof Long number) {
            return number;
        }
        throw Refusal.damaged("a tensor's size or offset is not a whole number");
    }

    Object item(int index) {
        return index < items.size() ? items.get(index) : NONE;
    }

    List<Long> integers() {
        return items.stream().limit(Budget.MAX_RANK + 1).map(Py::integer).toList();
    }

    /** Returns an object's attribute. */
    Object attribute(String key) {
        return of(state).entries.getOrDefault(key, NONE);
    }

    /** Returns the entries of an attribute that is a dict. */
    Map<Object, Object> entries(String key) {
        return of(attribute(key)).entries;
    }

    String simpleName() {
        return name.substring(name.lastIndexOf('.') + 1);
    }
}
