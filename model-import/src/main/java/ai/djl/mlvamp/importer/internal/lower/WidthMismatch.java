package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Refusal;

/** Sizes that should agree do not. Where a file leaves its input's size open, this reveals it. */
final class WidthMismatch extends Refusal {

    private static final long serialVersionUID = 1L;

    final long have;
    final long need;

    WidthMismatch(long have, long need) {
        super("it gets " + have + " values where it needs " + need);
        this.have = have;
        this.need = need;
    }
}
