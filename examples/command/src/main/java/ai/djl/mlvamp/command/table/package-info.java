/** Reads CSV files as spreadsheets and R save them, and writes them back in the same dialect. */
@NullMarked
package ai.djl.mlvamp.command.table;

import org.jspecify.annotations.NullMarked;
