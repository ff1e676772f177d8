/** Reads generators from model files, and writes them as ONNX. */
@NullMarked
package ai.djl.mlvamp.importer;

import org.jspecify.annotations.NullMarked;
