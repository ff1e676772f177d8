/** Our exact route, for a linear generator under Gaussian noise. */
@NullMarked
package ai.djl.mlvamp.internal.route.exact;

import org.jspecify.annotations.NullMarked;
