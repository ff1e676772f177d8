/** What a generator of any architecture computes, as operations on one sample's tensors. */
@NullMarked
package ai.djl.mlvamp.internal.graph;

import org.jspecify.annotations.NullMarked;
