/** Converts images and arrays to measurements, and posteriors back. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.codec;

import org.jspecify.annotations.NullMarked;
