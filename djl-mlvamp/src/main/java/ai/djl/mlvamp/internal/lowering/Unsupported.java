package ai.djl.mlvamp.internal.lowering;

/** The file is sound, but the model does something that the lowering cannot express. */
public final class Unsupported extends Refusal {

    private static final long serialVersionUID = 1L;

    /** Creates the refusal. */
    public Unsupported(String message) {
        super(message);
    }
}
