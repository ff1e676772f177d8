package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.util.Utils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Keeps a command from writing over a file that it reads, or writing one file twice. */
public final class FileGuard {

    /** The flags that name what is written. Any other that names a file is an input. */
    private static final String OUTPUTS = "--(.*output|report|save-model|checkpoint)";

    /** The labels of the flags that hold a file's name as text. */
    private static final String TEXT_FILES = "MODEL|FILE|.*\\.npy";

    /** Each is a file's own key, so that links and other spellings of it match. */
    private final Set<Object> inputs = new HashSet<>();

    private final Set<Path> inputFolders = new HashSet<>();
    private final Set<Object> outputs = new HashSet<>();

    /** Takes note of every file that a command's flags name, and checks those that it writes. */
    void start(CommandSpec spec) throws IOException {
        List<Path> written = new ArrayList<>();
        for (ArgSpec argument : spec.args()) {
            Object value = argument.getValue();
            boolean writes =
                    argument instanceof OptionSpec option && option.longestName().matches(OUTPUTS);
            for (Object item :
                    value instanceof List<?> list ? list : Collections.singletonList(value)) {
                if (item instanceof String name && argument.paramLabel().matches(TEXT_FILES)) {
                    protectFile(Path.of(name));
                } else if (item instanceof Path path && writes) {
                    written.add(path);
                } else if (item instanceof Path path) {
                    protect(path);
                }
            }
        }
        for (Path path : written) {
            if (!Files.isDirectory(path)) {
                claim(path);
            }
        }
    }

    /** A model may be given as its folder, and may then keep its weights in any file there. */
    private void protectFile(Path named) throws IOException {
        protect(named);
        if (Files.isDirectory(named)) {
            try (Stream<Path> files = Files.list(Utils.getNestedModelDir(named))) {
                files.forEach(this::protect);
            }
        }
    }

    /** Takes note of an input. A folder's pictures are inputs too. */
    public void protect(Path input) {
        if (Files.isDirectory(input)) {
            inputFolders.add(real(input));
        } else if (Files.exists(input)) {
            inputs.add(key(input));
        }
    }

    /** Refuses an output that is an input, is another output, or is read-only. */
    public void claim(Path output) throws IOException {
        if (inputs.contains(key(output)) || isExample(output)) {
            throw new IllegalArgumentException(
                    "The output "
                            + output
                            + " is also an input, which would be lost; choose another");
        }
        if (!outputs.add(key(output))) {
            throw new IllegalArgumentException(
                    output + " is named for two outputs; give each its own file");
        }
        AtomicFile.checkWritable(output);
    }

    /** A folder is read for its pictures, of which those that we wrote are only results. */
    private boolean isExample(Path output) throws IOException {
        Path real = real(output);
        boolean inside =
                Files.isRegularFile(real) && inputFolders.stream().anyMatch(real::startsWith);
        return inside && ImageFiles.recognises(real) && !ImageFiles.isOurs(real);
    }

    private static Object key(Path file) {
        try {
            Object key = Files.readAttributes(file, BasicFileAttributes.class).fileKey();
            return key == null ? real(file) : key;
        } catch (IOException e) {
            return real(file);
        }
    }

    /** Resolves links, as far as the path exists. */
    private static Path real(Path path) {
        Path whole = path.toAbsolutePath();
        try {
            return whole.toRealPath();
        } catch (IOException e) {
            Path parent = whole.getParent();
            return parent == null ? whole : real(parent).resolve(whole.getFileName()).normalize();
        }
    }
}
