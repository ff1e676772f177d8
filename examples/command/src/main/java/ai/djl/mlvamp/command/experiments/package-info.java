/** The paper's experiments, and the benchmarks. */
@NullMarked
package ai.djl.mlvamp.command.experiments;

import org.jspecify.annotations.NullMarked;
