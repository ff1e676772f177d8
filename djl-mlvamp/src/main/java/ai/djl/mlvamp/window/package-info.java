/** Slides a generator of small windows over pictures and series of any size. */
@NullMarked
package ai.djl.mlvamp.window;

import org.jspecify.annotations.NullMarked;
