/** NumPy files, and files that appear whole or not at all. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.io;

import org.jspecify.annotations.NullMarked;
