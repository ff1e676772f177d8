package ai.djl.mlvamp.training;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Validation;
import java.util.Optional;

/**
 * What training gives.
 *
 * @param generator the decoder, calibrated and in the data's own units
 * @param report how well it does on examples that were held out, in words
 * @param validation the same in figures, for a model that was tested on gaps
 */
public record TrainedDecoder(Generator generator, String report, Optional<Validation> validation) {

    /**
     * Returns the same report of the decoder in another form, such as with another output shape.
     */
    public TrainedDecoder with(Generator other) {
        return new TrainedDecoder(other, report, validation);
    }
}
