/** The linear maps of a network's layers that work along axes. */
@NullMarked
package ai.djl.mlvamp.internal.spatial;

import org.jspecify.annotations.NullMarked;
