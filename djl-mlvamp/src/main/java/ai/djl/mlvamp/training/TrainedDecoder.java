package ai.djl.mlvamp.training;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Validation;
import java.util.Optional;

/**
 * What training gives.
 *
 * @param generator the decoder, calibrated and in the data's own units
 * @param report how well it does on examples that were held out, in words
 * @param validation the same in figures, for a table or an array
 */
public record TrainedDecoder(Generator generator, String report, Optional<Validation> validation) {}
