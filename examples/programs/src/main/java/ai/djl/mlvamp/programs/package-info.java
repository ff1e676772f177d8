/** Short programs to start from. The tests run them, and the manual quotes them. */
@NullMarked
package ai.djl.mlvamp.programs;

import org.jspecify.annotations.NullMarked;
