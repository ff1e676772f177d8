/** A row's data, the terms of its likelihood, and how their noise is learned. */
@NullMarked
package ai.djl.mlvamp.internal.likelihood;

import org.jspecify.annotations.NullMarked;
