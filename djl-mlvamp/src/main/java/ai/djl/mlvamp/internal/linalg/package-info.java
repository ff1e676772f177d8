/** The one table of built-in activations: their formulas and their spellings in files. */
@NullMarked
package ai.djl.mlvamp.internal.linalg;

import org.jspecify.annotations.NullMarked;
