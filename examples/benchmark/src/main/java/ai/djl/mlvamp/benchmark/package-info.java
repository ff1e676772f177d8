/** Repeats the measurements of the manual's page on performance. */
@NullMarked
package ai.djl.mlvamp.benchmark;

import org.jspecify.annotations.NullMarked;
