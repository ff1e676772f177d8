/** JMH benchmarks of the kernels that a solve spends its time in. */
@NullMarked
package ai.djl.mlvamp.jmh;

import org.jspecify.annotations.NullMarked;
