/** Inverts a Parquet data set on Spark. */
@NullMarked
package ai.djl.mlvamp.spark;

import org.jspecify.annotations.NullMarked;
