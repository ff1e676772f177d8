package ai.djl.mlvamp.engine;

import ai.djl.MalformedModelException;
import ai.djl.ndarray.NDManager;
import ai.djl.nn.Block;
import ai.djl.nn.SequentialBlock;
import ai.djl.util.Utils;
import java.io.DataInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The files that DJL's {@code Model.save} writes: NAME-0040.params for epoch 40. */
final class ParameterFiles {

    private static final String ENDING = "-\\d{4}\\.params$";

    private ParameterFiles() {}

    /**
     * Returns the file at a path, or a model's file in the folder there.
     *
     * @param epoch the epoch, or null for the latest
     */
    static Path find(Path path, String name, @Nullable Object epoch) throws IOException {
        if (!Files.isDirectory(path)) {
            return path;
        }
        Path folder = Utils.getNestedModelDir(path);
        List<String> names;
        try (Stream<Path> listing = Files.list(folder)) {
            names =
                    listing.map(file -> file.getFileName().toString())
                            .filter(file -> file.matches("[^.].*" + ENDING))
                            .map(file -> file.replaceFirst(ENDING, ""))
                            .distinct()
                            .sorted()
                            .toList();
        }
        // Criteria names a model after its folder, unless it is given a name.
        boolean unset = path.toAbsolutePath().normalize().endsWith(name) || folder.endsWith(name);
        String found = unset && names.size() == 1 ? names.get(0) : name;
        if (!names.contains(found)) {
            throw new FileNotFoundException(
                    "The model has a block, but %s has no %s-NNNN.params for it. It has parameters for %s; give such a name to optModelName, or leave the block out to import a model file"
                            .formatted(folder, name, names));
        }
        int number =
                epoch == null
                        ? Utils.getCurrentEpoch(folder, found)
                        : Integer.parseInt(epoch.toString());
        return folder.resolve(String.format(Locale.ROOT, "%s-%04d.params", found, number));
    }

    /** Returns a reader for a block. DJL's own would pass over layers that the block lacks. */
    static Block readingToTheEnd(Block block) {
        return new SequentialBlock() {
            @Override
            public void loadParameters(NDManager manager, DataInputStream in)
                    throws IOException, MalformedModelException {
                block.loadParameters(manager, in);
                if (in.read() >= 0) {
                    throw new MalformedModelException("the file has more layers");
                }
            }
        };
    }
}
