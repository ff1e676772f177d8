/** What a generator's output is, and what was fitted to examples of it. */
@NullMarked
package ai.djl.mlvamp.internal.calibration;

import org.jspecify.annotations.NullMarked;
