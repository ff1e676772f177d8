/** Turns a neutral graph into stages, by running it on one symbolic sample. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.importer.internal.lower;

import org.jspecify.annotations.NullMarked;
