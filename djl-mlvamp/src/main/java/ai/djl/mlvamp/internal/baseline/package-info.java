/** The methods that the paper compares with: Adam and Langevin dynamics. */
@NullMarked
package ai.djl.mlvamp.internal.baseline;

import org.jspecify.annotations.NullMarked;
