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
 * @param runs which way the generator runs and why, in words
 */
public record ImportedModel(
        Generator generator,
        String format,
        String check,
        boolean verified,
        List<String> warnings,
        String runs) {

    /** Creates the import of a model that was read whole, and so runs on the library's kernels. */
    public ImportedModel(
            Generator generator,
            String format,
            String check,
            boolean verified,
            List<String> warnings) {
        this(
                generator,
                format,
                check,
                verified,
                warnings,
                "on our own kernels, since the importer reads all of it");
    }

    /** Returns this import with another generator, such as one that has more metadata. */
    public ImportedModel withGenerator(Generator other) {
        return new ImportedModel(other, format, check, verified, warnings, runs);
    }
}
