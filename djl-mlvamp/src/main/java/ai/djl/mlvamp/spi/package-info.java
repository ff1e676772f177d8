/** The service interface through which model files become generators. */
@NullMarked
package ai.djl.mlvamp.spi;

import org.jspecify.annotations.NullMarked;
