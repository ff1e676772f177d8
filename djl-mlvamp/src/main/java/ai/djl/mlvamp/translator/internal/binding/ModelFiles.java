package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.Log;
import ai.djl.util.Utils;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/** Finds a model's file by DJL's conventions: the model's name, the folder's name, then "model". */
public final class ModelFiles {

    /** In order of preference. */
    private static final List<String> EXTENSIONS =
            List.of(".onnx", ".pt", ".pth", ".safetensors", ".ckpt", ".npz", ".bin");

    private ModelFiles() {}

    /** Returns the file at a path, or the model in the folder there. */
    public static Path find(Path path) throws IOException {
        return find(path, nameOf(path), false);
    }

    /**
     * Returns the file at a path, or the model of a name in the folder there.
     *
     * @param name the model's name, which DJL takes from the folder or archive unless one was set
     * @param exactly whether no file of another name will do
     */
    public static Path find(Path path, String name, boolean exactly) throws IOException {
        if (Files.notExists(path)) {
            throw new FileNotFoundException(
                    "There is no file " + path + "; check the model's path");
        }
        if (!Files.isDirectory(path)) {
            return path;
        }
        Path folder = Utils.getNestedModelDir(path);
        Optional<Path> named = named(folder, name).or(() -> named(path, name));
        if (named.isPresent()) {
            return named.get();
        }
        List<Path> models = models(folder);
        boolean unset = name.equals(nameOf(path)) || name.equals(nameOf(folder));
        // An archive is unpacked under a hash, so there its name may look like one that was set.
        boolean unnamed = unset || folder.startsWith(Utils.getCacheDir().toAbsolutePath());
        Path only = unnamed && models.size() == 1 ? models.get(0) : null;
        Path usual = named(folder, nameOf(folder)).or(() -> named(folder, "model")).orElse(only);
        if (usual == null || exactly || (!unset && seemsMistaken(name, models))) {
            throw notFound(folder, name);
        }
        if (!unnamed) {
            Log.warn("No file is named " + name + ", so the model is " + usual);
        }
        return usual;
    }

    /** Returns the file that DJL's engine for one extension picks in a model's folder. */
    public static Path loadedBy(Path folder, String name, String extension) throws IOException {
        List<String> names = new ArrayList<>(List.of(name, name + extension));
        if (name.equals(nameOf(folder)) || !seemsMistaken(name, models(folder))) {
            names.addAll(List.of(nameOf(folder), nameOf(folder) + extension, "model" + extension));
        }
        Optional<Path> file =
                names.stream().map(folder::resolve).filter(Files::isRegularFile).findFirst();
        if (file.isEmpty()) {
            throw notFound(folder, name);
        }
        return file.get();
    }

    /** Returns whether a file's folder may hold another model. */
    public static boolean hasRivals(Path file) throws IOException {
        try (Stream<Path> listing = Files.list(file.toAbsolutePath().resolveSibling("."))) {
            Stream<Path> others = listing.filter(other -> !nameOf(other).equals(nameOf(file)));
            return others.anyMatch(other -> Files.isDirectory(other) || isModel(other));
        }
    }

    private static Optional<Path> named(Path folder, String name) {
        List<Path> files =
                Stream.concat(Stream.of(""), EXTENSIONS.stream())
                        .map(extension -> folder.resolve(name + extension))
                        .filter(Files::isRegularFile)
                        .toList();
        if (files.size() > 1) {
            Log.warn(
                    "Of "
                            + files
                            + ", the first is the model; add the extension to its name to load"
                            + " another");
        }
        return files.stream().findFirst();
    }

    /** Returns whether a name that matches no file was clearly meant to. */
    private static boolean seemsMistaken(String name, List<Path> models) {
        for (Path file : models) {
            String stem = nameOf(file).replaceFirst("\\.[^.]*$", "");
            if (!stem.equals("model") && Arguments.resembles(name, stem)) {
                return true;
            }
        }
        return name.contains("/") || name.contains("\\") || hasModelExtension(name);
    }

    private static List<Path> models(Path folder) throws IOException {
        try (Stream<Path> listing = Files.list(folder)) {
            return listing.filter(ModelFiles::isModel).sorted().toList();
        }
    }

    /** Archives made on macOS have a dot file beside each real one. */
    private static boolean isModel(Path file) {
        return Files.isRegularFile(file)
                && !nameOf(file).startsWith(".")
                && hasModelExtension(nameOf(file));
    }

    private static boolean hasModelExtension(String name) {
        return EXTENSIONS.stream().anyMatch(name.toLowerCase(Locale.ROOT)::endsWith);
    }

    private static String nameOf(Path path) {
        return String.valueOf(path.toAbsolutePath().normalize().getFileName());
    }

    private static FileNotFoundException notFound(Path folder, String name) throws IOException {
        return new FileNotFoundException(
                "There is no model named '%s' in %s, whose model files are %s; give the file's own path, or its name to optModelName"
                        .formatted(
                                name,
                                folder,
                                models(folder).stream().map(Path::getFileName).toList()));
    }
}
