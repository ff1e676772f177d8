/**
 * The arguments and array conventions that the translators and the command line share. Not part of
 * the API.
 */
@NullMarked
package ai.djl.mlvamp.internal.config;

import org.jspecify.annotations.NullMarked;
