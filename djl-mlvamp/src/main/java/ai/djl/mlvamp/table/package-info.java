/**
 * Fills the gaps in tables and series of named columns, in memory or in CSV files. A file is read
 * by {@code CsvRows}, filled by an {@code Imputer} and written by {@code CsvWriter}.
 */
@NullMarked
package ai.djl.mlvamp.table;

import org.jspecify.annotations.NullMarked;
