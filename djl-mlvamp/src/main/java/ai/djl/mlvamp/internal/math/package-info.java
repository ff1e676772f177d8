/** Linear algebra, special functions and argument checks. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.math;

import org.jspecify.annotations.NullMarked;
