/** Reads a generator from a DJL block, by running it on arrays that record what is done to them. */
@NullMarked
package ai.djl.mlvamp.internal.blocks;

import org.jspecify.annotations.NullMarked;
