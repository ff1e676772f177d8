/** Linear maps on batches: dense matrices, convolutions and the measurement operators. */
@NullMarked
package ai.djl.mlvamp.internal.linear;

import org.jspecify.annotations.NullMarked;
