/** Generators: a prior, a chain of dense layers or a graph of operations, and a calibration. */
@NullMarked
package ai.djl.mlvamp.model;

import org.jspecify.annotations.NullMarked;
