/** Trains the zoo's decoders. */
@NullMarked
package ai.djl.mlvamp.command.training;

import org.jspecify.annotations.NullMarked;
