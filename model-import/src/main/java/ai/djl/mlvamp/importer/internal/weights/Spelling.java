package ai.djl.mlvamp.importer.internal.weights;

import java.util.List;

/**
 * What a pickled module records of a layer, as words of {@code --layers}.
 *
 * @param before the modules without weights that start its {@code nn.Sequential}
 * @param after those that follow it there
 * @param complete whether what follows it is known, so that no activation is missing
 */
public record Spelling(List<String> before, String word, List<String> after, boolean complete) {}
