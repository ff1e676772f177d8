package ai.djl.mlvamp.table;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Words the faults of a table, each as a cause and then a remedy. */
final class Faults {

    private Faults() {}

    @FormatMethod
    static IllegalArgumentException of(String form, @Nullable Object... values) {
        return new IllegalArgumentException(String.format(Locale.ROOT, form, values));
    }

    /** Says where a fault was found, such as in a file or on a line. */
    static IllegalArgumentException at(Object place, IllegalArgumentException fault) {
        return new IllegalArgumentException(place + ": " + fault.getMessage(), fault);
    }
}
