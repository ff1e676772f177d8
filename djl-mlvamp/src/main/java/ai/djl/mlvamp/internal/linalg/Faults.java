package ai.djl.mlvamp.internal.linalg;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Words the faults of an input, each as a cause and then a remedy. */
public final class Faults {

    private Faults() {}

    /** Returns a refusal whose numbers are spelt alike in every locale. */
    @FormatMethod
    public static IllegalArgumentException of(String form, @Nullable Object... values) {
        return new IllegalArgumentException(String.format(Locale.ROOT, form, values));
    }

    /** Says where a fault was found, such as in a file or on a line. */
    public static IllegalArgumentException at(Object place, IllegalArgumentException fault) {
        return new IllegalArgumentException(place + ": " + fault.getMessage(), fault);
    }
}
