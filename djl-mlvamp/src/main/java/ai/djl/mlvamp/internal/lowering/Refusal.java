package ai.djl.mlvamp.internal.lowering;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A file cannot be imported. The message gives the cause and the remedy. */
public class Refusal extends IllegalArgumentException {

    private static final long serialVersionUID = 1L;

    /** Creates a refusal. */
    public Refusal(String message) {
        super(message);
    }

    /** Returns a refusal whose numbers are spelt alike in every locale. */
    @FormatMethod
    public static Refusal of(String form, @Nullable Object... values) {
        return new Refusal(String.format(Locale.ROOT, form, values));
    }

    /** Returns the refusal of a part of a file that has more of something than a limit. */
    public static Refusal pastLimit(String part, long limit, String unit) {
        return Refusal.of(
                "The %s is past the limit of %s %s; save the decoder alone", part, limit, unit);
    }

    /** Returns the refusal of a file that breaks its own format. */
    public static Refusal damaged(String detail) {
        return new Refusal(
                "The file is damaged or cut short: " + detail + "; copy or export it again");
    }
}
