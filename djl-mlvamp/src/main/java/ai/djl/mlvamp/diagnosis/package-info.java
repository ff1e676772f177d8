/** Explains why rows fit poorly, by looking for the common mistakes in data. */
@NullMarked
package ai.djl.mlvamp.diagnosis;

import org.jspecify.annotations.NullMarked;
