package ai.djl.mlvamp.importer.internal.torch;

import java.util.ArrayList;
import java.util.List;

/** A tensor or size that the graph computes. An in-place operation changes which one it is. */
final class Symbol {

    /** The symbols that may share this one's storage, itself among them. */
    private final List<Symbol> aliases;

    private String name;

    Symbol(String name) {
        this(name, new ArrayList<>());
    }

    private Symbol(String name, List<Symbol> aliases) {
        this.name = name;
        this.aliases = aliases;
        aliases.add(this);
    }

    /** Returns a symbol that may share this one's storage. */
    Symbol view(String viewName) {
        return new Symbol(viewName, aliases);
    }

    List<Symbol> aliases() {
        return aliases;
    }

    String name() {
        return name;
    }

    void rename(String newName) {
        name = newName;
    }
}
