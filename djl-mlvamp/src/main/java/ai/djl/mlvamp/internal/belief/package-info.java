/** The scalar estimation functions of ML-VAMP. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.belief;

import org.jspecify.annotations.NullMarked;
