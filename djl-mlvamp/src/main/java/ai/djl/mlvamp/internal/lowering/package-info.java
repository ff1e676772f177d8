/** What each operator does to constants and to values of a dataflow. Not part of the API. */
@NullMarked
package ai.djl.mlvamp.internal.lowering;

import org.jspecify.annotations.NullMarked;
