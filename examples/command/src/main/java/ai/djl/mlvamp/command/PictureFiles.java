package ai.djl.mlvamp.command;

import ai.djl.mlvamp.internal.pixels.ImageFiles;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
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

    private final Set<Path> sources = new LinkedHashSet<>();

    /**
     * Lists files and folders. A folder's dot files and the mask are left out, and what else is no
     * picture is reported as skipped.
     */
    PictureFiles(List<Path> paths, @Nullable Path mask, Consumer<Path> skipped) throws IOException {
        for (Path path : paths) {
            if (!Files.isDirectory(path)) {
                sources.add(path);
                continue;
            }
            try (Stream<Path> listing = Files.list(path)) {
                for (Path file : listing.sorted().toList()) {
                    if (!file.getFileName().toString().startsWith(".") && !isSame(file, mask)) {
                        Consumer<Path> taker = isPicture(file) ? sources::add : skipped;
                        taker.accept(file);
                    }
                }
            }
        }

        if (sources.isEmpty()) {
            throw new IllegalArgumentException(
                    "There are no images; give "
                            + ImageFiles.FORMATS
                            + " files, or a folder of them");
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

    /**
     * Names the files of each picture's result, so that none overwrites another.
     *
     * @param extras what each further file of a result adds to its name
     */
    Map<Path, List<Path>> results(Path output, List<String> extras) {
        boolean oneFile = !Files.isDirectory(output) && hasImageName(output);
        boolean onePng = sources.size() == 1 && folded(output).endsWith(".png");
        if (oneFile ? !onePng : Files.isRegularFile(output)) {
            throw new IllegalArgumentException(
                    "--output must be a folder, or a .png file for one image, but is " + output);
        }
        Set<String> taken = new HashSet<>();
        Map<Path, List<Path>> results = new LinkedHashMap<>();
        for (Path source : sources) {
            List<Path> own =
                    withExtras(oneFile ? output : output.resolve(renamed(source, "")), extras);
            for (int n = 2; own.stream().anyMatch(file -> taken.contains(folded(file))); n++) {
                own = withExtras(output.resolve(renamed(source, "-" + n)), extras);
            }
            own.forEach(file -> taken.add(folded(file)));
            results.put(source, own);
        }
        return results;
    }

    private static boolean isPicture(Path file) {
        return !Files.isDirectory(file) && (hasImageName(file) || ImageFiles.recognises(file));
    }

    private static boolean isSame(Path file, @Nullable Path mask) throws IOException {
        return mask != null
                && Files.exists(mask)
                && Files.exists(file)
                && Files.isSameFile(file, mask);
    }

    private static boolean hasImageName(Path file) {
        return IMAGE_FILE.matcher(String.valueOf(file.getFileName())).matches();
    }

    private static List<Path> withExtras(Path picture, List<String> extras) {
        List<Path> results = new ArrayList<>(List.of(picture));
        extras.forEach(extra -> results.add(picture.resolveSibling(renamed(picture, extra))));
        return results;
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
