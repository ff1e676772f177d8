/** Inverts a data set, or fills its gaps, on Spark. */
@NullMarked
package ai.djl.mlvamp.spark;

import org.jspecify.annotations.NullMarked;
