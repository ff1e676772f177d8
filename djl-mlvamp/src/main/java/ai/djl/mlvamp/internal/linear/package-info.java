/** Linear maps on batches, and the native memory that their products use. */
@NullMarked
package ai.djl.mlvamp.internal.linear;

import org.jspecify.annotations.NullMarked;
