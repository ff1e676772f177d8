/** What the routes share: their settings, their starts, and the search for modes. */
@NullMarked
package ai.djl.mlvamp.internal.refine;

import org.jspecify.annotations.NullMarked;
