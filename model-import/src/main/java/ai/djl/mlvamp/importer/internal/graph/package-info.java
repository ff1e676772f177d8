/** The neutral graph that every reader produces, in ONNX's vocabulary. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.importer.internal.graph;

import org.jspecify.annotations.NullMarked;
