/** What is observed of a network's output, and how likely that is. */
@NullMarked
package ai.djl.mlvamp.internal.inference.likelihood;

import org.jspecify.annotations.NullMarked;
