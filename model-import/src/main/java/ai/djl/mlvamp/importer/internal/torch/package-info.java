/** Reads what {@code torch.save} and {@code torch.jit.save} write. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.importer.internal.torch;

import org.jspecify.annotations.NullMarked;
