/** Estimates the data themselves, signal and residual, and fits the residual to examples. */
@NullMarked
package ai.djl.mlvamp.internal.restore;

import org.jspecify.annotations.NullMarked;
