/** What the subcommands share: flags, errors, progress and pictures. */
@NullMarked
package ai.djl.mlvamp.command.support;

import org.jspecify.annotations.NullMarked;
