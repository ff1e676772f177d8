package ai.djl.mlvamp.spi;

import ai.djl.mlvamp.model.Generator;

/**
 * A generator and how it was read.
 *
 * @param generator the stages
 * @param format the file's format, in words
 * @param check how the stages compared with the original in its own runtime, or why they were not
 *     compared, in words
 */
public record ImportedModel(Generator generator, String format, String check) {}
