/** Reads and writes pixels without colour management. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.pixels;

import org.jspecify.annotations.NullMarked;
