/**
 * The thin DJL engine named "MLVamp", through which {@code Criteria} loads any supported model
 * file.
 */
@NullMarked
package ai.djl.mlvamp.engine;

import org.jspecify.annotations.NullMarked;
