package ai.djl.mlvamp.internal.io;

import java.nio.charset.StandardCharsets;
import java.util.Locale;
import java.util.Optional;

/** Recognises files that people bring by mistake. */
public final class Sniffing {

    private Sniffing() {}

    /** Returns whether some bytes start as a zip archive does. */
    public static boolean isZip(byte[] start) {
        return text(start).startsWith("PK\3\4") || text(start).startsWith("PK\5\6");
    }

    /** Returns whether some bytes start as safetensors do: with a length, and then JSON. */
    public static boolean isSafetensors(byte[] start) {
        return text(start).matches("(?s)....\0{4}\\{.*");
    }

    /** Returns what a file is, as the start of a sentence, if it is a well-known wrong thing. */
    public static Optional<String> describe(byte[] start) {
        String text = text(start);
        String lower = text.strip().toLowerCase(Locale.ROOT);
        if (text.isEmpty()) {
            return Optional.of("The file is empty");
        }
        if (text.startsWith("version https://git-lfs")) {
            return Optional.of(
                    "The file is a Git LFS pointer, whose content 'git lfs pull' fetches");
        }
        if (lower.startsWith("<!doctype html") || lower.startsWith("<html")) {
            return Optional.of("The file is a web page, saved in place of a download");
        }
        if (text.startsWith("\u001f\u008b")) {
            return Optional.of("The file is compressed with gzip and must be unpacked first");
        }
        if (text.startsWith("\u0089HDF")) {
            return Optional.of("The file is HDF5, as Keras writes");
        }

        if (text.startsWith("\u0089PNG") || text.startsWith("\u00ff\u00d8\u00ff")) {
            return Optional.of("The file is an image");
        }
        return isZip(start) ? Optional.of("The file is a zip or .npz archive") : Optional.empty();
    }

    private static String text(byte[] start) {
        return new String(start, 0, Math.min(start.length, 64), StandardCharsets.ISO_8859_1);
    }
}
