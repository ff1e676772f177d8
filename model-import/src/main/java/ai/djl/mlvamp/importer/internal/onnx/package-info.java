/** Reads, checks and writes ONNX. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.importer.internal.onnx;

import org.jspecify.annotations.NullMarked;
