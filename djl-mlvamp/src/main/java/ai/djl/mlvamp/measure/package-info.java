/** How a signal is measured: a linear operator, then a likelihood, then a mask. */
@NullMarked
package ai.djl.mlvamp.measure;

import org.jspecify.annotations.NullMarked;
