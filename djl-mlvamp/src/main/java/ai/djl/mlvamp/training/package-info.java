/** Trains calibrated decoders on pictures, tables and arrays, with DJL's PyTorch engine. */
@NullMarked
package ai.djl.mlvamp.training;

import org.jspecify.annotations.NullMarked;
