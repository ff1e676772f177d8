/** Runs the chosen part of a graph to get a generator, and checks it. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.importer.internal.lower;

import org.jspecify.annotations.NullMarked;
