/** The paper's experiments, whose parts the benchmarks share. */
@NullMarked
package ai.djl.mlvamp.command.experiments;

import org.jspecify.annotations.NullMarked;
