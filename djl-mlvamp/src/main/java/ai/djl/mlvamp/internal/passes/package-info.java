/** Forward passes and pullbacks of any generator, on batches. */
@NullMarked
package ai.djl.mlvamp.internal.passes;

import org.jspecify.annotations.NullMarked;
