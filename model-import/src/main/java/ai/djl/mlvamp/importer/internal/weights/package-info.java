/** Files of named tensors, whose layers the user lists. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.importer.internal.weights;

import org.jspecify.annotations.NullMarked;
