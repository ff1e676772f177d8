/** Binds arguments, arrays and pictures to the public API, for translators and the command. */
@NullMarked
package ai.djl.mlvamp.translator.internal.binding;

import org.jspecify.annotations.NullMarked;
