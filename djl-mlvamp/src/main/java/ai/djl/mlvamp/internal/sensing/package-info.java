/** The linear maps that take measurements. */
@NullMarked
package ai.djl.mlvamp.internal.sensing;

import org.jspecify.annotations.NullMarked;
