package ai.djl.mlvamp.command;

import ai.djl.mlvamp.internal.pixels.ImageFiles;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the pictures of a run, and names their results.
 *
 * <p>Names are built through URIs, which keep a name's bytes. A string loses those that the locale
 * cannot spell, such as any accent under {@code LC_ALL=C}.
 */
final class PictureFiles {

    /** Formats that we cannot read are here too, so that each such file is refused by name. */
    private static final Pattern IMAGE_FILE =
            Pattern.compile(
                    "(?is).+\\.(png|jpe?g|jpe|jfif|bmp|gif|tiff?|webp|hei[cf]|avif|jxl|jp2|p[bgpna]m|psd|tga|exr|ico|svg)");

    /** A picture and the files of its result. */
    record Pair(Path source, List<Path> results) {}

    private final @Nullable Path mask;
    private final Set<Path> sources = new LinkedHashSet<>();
    private final List<Path> skipped = new ArrayList<>();

    /** Lists files and folders. A folder's dot files and the mask are left out. */
    PictureFiles(List<Path> paths, @Nullable Path mask) throws IOException {
        this.mask = mask;
        for (Path path : paths) {
            if (Files.isDirectory(path)) {
                addFolder(path);
            } else {
                sources.add(path);
            }
        }
    }

    /** Returns a path as text, with its name read as UTF-8 if the locale cannot spell it. */
    static String show(Path path) {
        String text = path.toString();
        return text.chars().anyMatch(c -> c == '?' || c == 0xfffd) ? path.toUri().getPath() : text;
    }

    /** Returns the pictures, with each folder's in the order of their names. */
    List<Path> sources() {
        return List.copyOf(sources);
    }

    /** Returns what the folders hold besides pictures. */
    List<Path> skipped() {
        return skipped;
    }

    /**
     * Names each result, so that none overwrites another.
     *
     * @param extras what each further file of a result adds to its name
     */
    List<Pair> pairs(Path output, List<String> extras) {
        if (sources.isEmpty()) {
            throw new IllegalArgumentException(
                    "There are no images to restore; give "
                            + ImageFiles.FORMATS
                            + " files, or a folder of them");
        }
        boolean oneFile = !Files.isDirectory(output) && hasImageName(output);
        if (oneFile
                ? sources.size() > 1 || !folded(output).endsWith(".png")
                : Files.isRegularFile(output)) {
            throw new IllegalArgumentException(
                    "--output must be a folder, or a .png file for a single image, but is "
                            + output);
        }

        Set<String> taken = new HashSet<>();
        List<Pair> pairs = new ArrayList<>();
        for (Path source : sources) {
            List<Path> results =
                    withExtras(oneFile ? output : output.resolve(renamed(source, "")), extras);
            for (int copy = 2;
                    results.stream().map(PictureFiles::folded).anyMatch(taken::contains);
                    copy++) {
                results = withExtras(output.resolve(renamed(source, "-" + copy)), extras);
            }
            results.forEach(result -> taken.add(folded(result)));
            pairs.add(new Pair(source, results));
        }
        return pairs;
    }

    private void addFolder(Path folder) throws IOException {
        try (Stream<Path> listing = Files.list(folder)) {
            for (Path file : listing.sorted().toList()) {
                if (file.getFileName().toString().startsWith(".") || isMask(file)) {
                    continue;
                }
                boolean picture =
                        !Files.isDirectory(file)
                                && (hasImageName(file) || ImageFiles.recognises(file));
                (picture ? sources : skipped).add(file);
            }
        }
    }

    private boolean isMask(Path file) throws IOException {
        return mask != null
                && Files.exists(mask)
                && Files.exists(file)
                && Files.isSameFile(file, mask);
    }

    private static boolean hasImageName(Path file) {
        return IMAGE_FILE.matcher(String.valueOf(file.getFileName())).matches();
    }

    private static List<Path> withExtras(Path picture, List<String> extras) {
        return Stream.concat(
                        Stream.of(picture),
                        extras.stream()
                                .map(extra -> picture.resolveSibling(renamed(picture, extra))))
                .toList();
    }

    /** Returns a file's bare name, with a suffix and {@code .png} in place of its extension. */
    private static Path renamed(Path file, String suffix) {
        String stem = file.toUri().toString().replaceFirst("(\\.[^./]*)?/?$", "");
        return Path.of(URI.create(stem + suffix + ".png")).getFileName();
    }

    /** Some file systems ignore case. */
    private static String folded(Path path) {
        return path.toUri().getPath().toLowerCase(Locale.ROOT);
    }
}
