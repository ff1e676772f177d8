package ai.djl.mlvamp.spi;

import ai.djl.mlvamp.model.Generator;
import java.util.List;

/**
 * A generator and how it was read.
 *
 * @param generator the stages
 * @param format the file's format, in words
 * @param check how the stages compared with the original in its own runtime, or why they were not
 *     compared, in words
 * @param verified whether the original was run, and matched
 * @param warnings what a user should be told: that a check was due but could not run, and anything
 *     that was assumed
 */
public record ImportedModel(
        Generator generator, String format, String check, boolean verified, List<String> warnings) {

    /** Returns this import with another generator, such as one that has more metadata. */
    public ImportedModel withGenerator(Generator other) {
        return new ImportedModel(other, format, check, verified, warnings);
    }
}
