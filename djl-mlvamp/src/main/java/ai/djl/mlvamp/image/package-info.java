/** Images with hidden pixels, and their restorations. */
@NullMarked
package ai.djl.mlvamp.image;

import org.jspecify.annotations.NullMarked;
