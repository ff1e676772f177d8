package ai.djl.mlvamp.internal.lowering;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The file is sound, but the model does something that the lowering cannot express. */
public final class Unsupported extends Refusal {

    private static final long serialVersionUID = 1L;

    /** Creates the refusal. */
    public Unsupported(String message) {
        super(message);
    }

    /** Returns such a refusal, whose numbers are spelt alike in every locale. */
    @FormatMethod
    public static Unsupported of(String form, @Nullable Object... values) {
        return new Unsupported(String.format(Locale.ROOT, form, values));
    }
}
