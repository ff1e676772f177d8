/** The stage model: a prior, then alternating linear and activation stages. */
@NullMarked
package ai.djl.mlvamp.model;

import org.jspecify.annotations.NullMarked;
