/**
 * The translators that run a loaded model backwards. Start at {@link
 * ai.djl.mlvamp.translator.MlVampTranslatorFactory}.
 */
@NullMarked
package ai.djl.mlvamp.translator;

import org.jspecify.annotations.NullMarked;
