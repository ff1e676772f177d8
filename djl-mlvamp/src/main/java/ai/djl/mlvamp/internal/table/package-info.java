/** How a table's columns stand for a generator's outputs and labels, in a file or on Spark. */
@NullMarked
package ai.djl.mlvamp.internal.table;

import org.jspecify.annotations.NullMarked;
