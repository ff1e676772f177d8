/** What tables, calibration and training share: column names, and checks on examples. */
@NullMarked
package ai.djl.mlvamp.internal.table;

import org.jspecify.annotations.NullMarked;
