package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.IOException;
import java.util.List;

/** An encoding of a request's arrays and of its reply. Requests are untrusted. */
interface Wire {

    /** The most bytes in a request, and in what it unpacks to. */
    int MAX_BYTES = 16 << 20;

    /** The most axes in an array. */
    int MAX_AXES = 16;

    /** Returns the media type of a reply. */
    String contentType();

    /** Returns whether some bytes start as this encoding does. */
    boolean matches(byte[] bytes);

    /** Reads a request, or throws {@link IllegalArgumentException}. */
    NamedArrays read(byte[] bytes);

    /** Writes a reply. */
    byte[] write(List<ResultArray> results) throws IOException;

    /** Returns bytes that are within the limit. */
    static byte[] checkSize(byte[] bytes) {
        if (bytes.length > MAX_BYTES) {
            throw tooLarge();
        }
        return bytes;
    }

    /** Returns the refusal of a request past the limit. */
    static IllegalArgumentException tooLarge() {
        return Faults.of(
                "The request is past the limit of %s MiB, packed or unpacked; split or shrink it",
                MAX_BYTES >> 20);
    }
}
