/** Constants, nodes and limits, as every source of a model gives them. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.tensor;

import org.jspecify.annotations.NullMarked;
