/** The experiment that scores restored images and their error bars, beside two classical rivals. */
@NullMarked
package ai.djl.mlvamp.command.experiments.coverage;

import org.jspecify.annotations.NullMarked;
