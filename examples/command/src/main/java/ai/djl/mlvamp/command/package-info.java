/** The {@code mlvamp} command. */
@NullMarked
package ai.djl.mlvamp.command;

import org.jspecify.annotations.NullMarked;
