/** Generators: a prior, then a chain of dense layers or a graph of operations. */
@NullMarked
package ai.djl.mlvamp.model;

import org.jspecify.annotations.NullMarked;
