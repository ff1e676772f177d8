/** Finds the chain of dense layers that a dataflow is, if it is one. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.chain;

import org.jspecify.annotations.NullMarked;
