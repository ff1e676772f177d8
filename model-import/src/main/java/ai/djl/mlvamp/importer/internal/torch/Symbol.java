package ai.djl.mlvamp.importer.internal.torch;

/** A tensor or size that the graph computes. An in-place operation changes which one it is. */
final class Symbol {

    private String name;

    Symbol(String name) {
        this.name = name;
    }

    String name() {
        return name;
    }

    void rename(String newName) {
        name = newName;
    }
}
