/** Trains decoders on images. */
@NullMarked
package ai.djl.mlvamp.command.training;

import org.jspecify.annotations.NullMarked;
