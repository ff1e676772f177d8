/** Fills the gaps in tables of named columns, in memory or in CSV files. */
@NullMarked
package ai.djl.mlvamp.table;

import org.jspecify.annotations.NullMarked;
