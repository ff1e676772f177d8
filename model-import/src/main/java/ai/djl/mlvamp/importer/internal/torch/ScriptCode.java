package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.internal.lowering.Refusal;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The Python-like source in a TorchScript archive, as lines of tokens nested by indentation. */
final class ScriptCode {

    private static final int MAX_BYTES = 4 << 20;
    private static final Pattern TOKEN =
            Pattern.compile(
                    "\\d++\\.?+\\d*+(?:[eE][-+]?\\d++)?+|[\\p{L}_][\\p{L}\\d_]*+|\"(?:[^\"\\\\]++|\\\\.)*+\"|->|\\S");

    /** One statement, and the block under it. */
    record Line(List<String> tokens, List<Line> body) {

        boolean starts(String... words) {
            return tokens.size() >= words.length
                    && tokens.subList(0, words.length).equals(List.of(words));
        }
    }

    private final Map<String, String> files = new LinkedHashMap<>();
    private final Map<String, List<Line>> parsed = new HashMap<>();

    ScriptCode(Archive archive, String root) {
        long total = 0;
        for (String name : archive.names()) {
            if (name.startsWith(root + "code/") && name.endsWith(".py")) {
                byte[] bytes = archive.readStart(name, MAX_BYTES + 1);
                total += bytes.length;
                if (total > MAX_BYTES) {
                    throw Refusal.pastLimit("TorchScript code", MAX_BYTES >> 20, "MiB");
                }
                files.put(name.substring(root.length()), new String(bytes, StandardCharsets.UTF_8));
            }
        }
    }

    /** Returns the text of each file, by its name inside the archive's root. */
    Map<String, String> files() {
        return files;
    }

    /** Returns the file that holds a class or function, given its dotted name. */
    static String fileOf(String qualified) {
        return "code/"
                + qualified.substring(0, Math.max(0, qualified.lastIndexOf('.'))).replace('.', '/')
                + ".py";
    }

    /** Finds a {@code def} or a {@code class}. */
    Optional<Line> find(String keyword, String qualified) {
        List<Line> lines =
                parsed.computeIfAbsent(
                        fileOf(qualified), file -> parse(files.getOrDefault(file, "")));
        String name = qualified.substring(qualified.lastIndexOf('.') + 1);
        return lines.stream().filter(line -> line.starts(keyword, name)).findFirst();
    }

    /** Returns the lines of a class that start with some words. */
    Stream<Line> members(String className, String... words) {
        List<Line> body = find("class", className).map(Line::body).orElse(List.of());
        return body.stream().filter(line -> line.starts(words));
    }

    /** Returns the names of a class's public methods. */
    List<String> methods(String className) {
        Stream<String> names =
                members(className, "def").flatMap(line -> line.tokens().stream().skip(1).limit(1));
        return names.filter(name -> !name.startsWith("_")).toList();
    }

    Optional<Line> method(String className, String name) {
        return members(className, "def", name).findFirst();
    }

    private static List<Line> parse(String text) {
        List<Line> top = new ArrayList<>();
        Deque<Map.Entry<Integer, List<Line>>> blocks =
                new ArrayDeque<>(List.of(Map.entry(-1, top)));
        List<String> tokens = new ArrayList<>();
        int brackets = 0;
        for (String physical : text.lines().filter(line -> !line.isBlank()).toList()) {
            if (brackets <= 0) {
                int indent = physical.length() - physical.stripLeading().length();
                while (blocks.element().getKey() >= indent) {
                    blocks.pop();
                }
                Line line = new Line(new ArrayList<>(), new ArrayList<>());
                blocks.element().getValue().add(line);
                blocks.push(Map.entry(indent, line.body()));
                tokens = line.tokens();
            }
            if (physical.length() > 100_000) {
                throw Refusal.damaged("a line of its TorchScript code is too long");
            }
            for (Matcher token = TOKEN.matcher(physical); token.find(); ) {
                tokens.add(token.group());
                brackets +=
                        "([{".contains(token.group())
                                ? 1
                                : (")]}".contains(token.group()) ? -1 : 0);
            }
        }
        return top;
    }
}
