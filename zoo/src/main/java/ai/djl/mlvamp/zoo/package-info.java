/** Trained decoders that load offline, from this jar. */
@NullMarked
package ai.djl.mlvamp.zoo;

import org.jspecify.annotations.NullMarked;
