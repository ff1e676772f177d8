package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Values of arguments, read strictly. Immutable. */
public final class Arguments {

    /** What marks a load option in {@code serving.properties}, and among a model's properties. */
    public static final String OPTION_PREFIX = "option.";

    /** Keys that DJL and DJL Serving put among a model's arguments. */
    private static final Set<String> FOREIGN =
            Set.of(
                    "application",
                    "engine",
                    "task",
                    "translator",
                    "translatorFactory",
                    "blockFactory",
                    "model_name",
                    "artifact_id",
                    "ignore_real_uri",
                    "metric_dimension",
                    "log_request_metric",
                    "metrics_aggregation",
                    "max_dynamic_batch_size",
                    "batch_size",
                    "max_batch_delay",
                    "max_idle_time",
                    "job_queue_size",
                    "minWorkers",
                    "maxWorkers",
                    "load_on_devices",
                    "required_memory_mb",
                    "reserved_memory_mb",
                    "retry_threshold",
                    "batchifier");

    private final Map<Argument, String> values;
    private final @Nullable Path folder;

    private Arguments(Map<Argument, String> values, @Nullable Path folder) {
        this.values = values;
        this.folder = folder;
    }

    /**
     * Reads arguments by key.
     *
     * @param folder where to look for a file that is not in the working directory
     * @throws IllegalArgumentException if a key is unknown, and is not spelt as a server's are
     */
    public static Arguments of(Map<String, ?> given, @Nullable Path folder) {
        Map<Argument, String> values = new EnumMap<>(Argument.class);
        for (String key : given.keySet()) {
            Optional<Argument> argument = Argument.withKey(key);
            if (argument.isPresent()) {
                values.put(argument.get(), String.valueOf(given.get(key)).trim());
            } else if (!FOREIGN.contains(key.replaceFirst("^(cpu|gpu)\\.", ""))) {
                // A server's settings are spelt with separators, and ours are not.
                if (!key.matches(".*[_.].*") || resembles(key, nearest(key))) {
                    throw unknown("argument", key);
                }
                Log.warn("Ignoring '" + key + "', which is none of our arguments");
            }
        }
        Arguments arguments = new Arguments(values, folder);
        // A misspelt boolean must fail now, and not at the first request that reads it.
        values.keySet().stream().filter(Argument::isBoolean).forEach(arguments::flag);
        return arguments;
    }

    /**
     * Returns the arguments among a model's load options, which engines and servers also use.
     *
     * @throws IllegalArgumentException if an option is a misspelt argument
     */
    public static Map<String, String> amongOptions(Map<String, ?> options) {
        Map<String, String> known = new HashMap<>();
        options.forEach(
                (key, value) -> {
                    String nearest = nearest(key);
                    if (nearest.equals(key)) {
                        known.put(key, String.valueOf(value));
                    } else if (!FOREIGN.contains(key)
                            && distance(key, nearest) <= key.length() / 6) {
                        throw unknown("option", key);
                    }
                });
        return known;
    }

    /** Returns these arguments, with a value for one that may not have been given. */
    public Arguments withDefault(Argument argument, String value) {
        Map<Argument, String> all = new EnumMap<>(values);
        all.putIfAbsent(argument, value);
        return new Arguments(all, folder);
    }

    /** Returns these arguments without some. */
    public Arguments without(Set<Argument> unwanted) {
        Map<Argument, String> rest = new EnumMap<>(values);
        rest.keySet().removeAll(unwanted);
        return new Arguments(rest, folder);
    }

    /** Refuses any of some arguments, for a reason that follows its name. */
    public void refuse(String reason, Collection<Argument> unwanted) {
        for (Argument argument : unwanted) {
            if (has(argument)) {
                throw Faults.of("`%s` %s; leave it out", argument.key(), reason);
            }
        }
    }

    /** Refuses one argument if any of its rivals was given too. */
    void exclude(Argument argument, Argument... rivals) {
        if (has(argument)) {
            refuse("does not go with `" + argument.key() + "`", List.of(rivals));
        }
    }

    /** Returns whether an argument was given. */
    public boolean has(Argument argument) {
        return values.containsKey(argument);
    }

    /** Returns an argument's text. */
    public Optional<String> text(Argument argument) {
        return Optional.ofNullable(values.get(argument));
    }

    /** Returns an argument that is true or false. */
    public Optional<Boolean> flag(Argument argument) {
        return parsed(argument, "true or false", Arguments::parseBoolean);
    }

    private static boolean parseBoolean(String text) {
        if (!text.matches("(?i)true|false")) {
            throw new NumberFormatException();
        }
        return Boolean.parseBoolean(text);
    }

    /** Returns whether an argument that is false by default was set true. */
    public boolean isSet(Argument argument) {
        return flag(argument).orElse(false);
    }

    Optional<Integer> integer(Argument argument) {
        return parsed(argument, "a whole number", text -> new BigDecimal(text).intValueExact());
    }

    Optional<Double> number(Argument argument) {
        return parsed(argument, "a number", Double::valueOf);
    }

    Optional<double[]> numbers(Argument argument) {
        return parsed(argument, "numbers separated by commas", text -> split(text, ","));
    }

    /**
     * Returns what the file that an argument names holds, or throws {@link UncheckedIOException}.
     */
    <T> Optional<T> read(Argument argument, Request.Conversion<Path, T> reader) {
        Path path = file(argument).orElse(null);
        try {
            return path == null ? Optional.empty() : Optional.of(reader.apply(path));
        } catch (NoSuchFileException e) {
            throw new UncheckedIOException("There is no file at " + path, e);
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }

    /** Returns what is made of the matrix that an argument names. A refusal names the file. */
    <T> Optional<T> matrix(Argument argument, Function<float[][], T> make) {
        Optional<float[][]> rows = read(argument, NpyArray::readMatrix);
        try {
            return rows.map(make);
        } catch (IllegalArgumentException e) {
            throw Faults.at(file(argument).orElseThrow(), e);
        }
    }

    /** Returns the file that an argument names. */
    public Optional<Path> file(Argument argument) {
        return text(argument)
                .map(Path::of)
                .map(path -> folder == null || Files.exists(path) ? path : folder.resolve(path));
    }

    <T> Optional<T> parsed(Argument argument, String expected, Function<String, T> parser) {
        try {
            return text(argument).map(parser);
        } catch (NumberFormatException | ArithmeticException e) {
            throw Faults.of(
                    "%s must be %s, but is '%s'", argument.key(), expected, values.get(argument));
        }
    }

    /** Returns the seed, which is 0 unless it was given. */
    public long seed() {
        return parsed(Argument.SEED, "a whole number", Long::valueOf).orElse(0L);
    }

    /** Returns some options with the solver's arguments laid over them. */
    public SolverOptions solverOptions(SolverOptions base) {
        SolverOptions.Builder options = base.toBuilder();
        text(Argument.SOLVER)
                .map(name -> Checks.choice("solver", name, SolverOptions.Method.values()))
                .ifPresent(options::optMethod);
        integer(Argument.ITERATIONS).ifPresent(options::optIterations);
        integer(Argument.REFINE_STEPS).ifPresent(options::optRefineSteps);
        number(Argument.DAMPING).ifPresent(options::optDamping);
        number(Argument.TOLERANCE).ifPresent(options::optTolerance);
        number(Argument.LEARNING_RATE).ifPresent(options::optLearningRate);
        integer(Argument.RESTARTS).ifPresent(options::optRestarts);
        integer(Argument.STARTS).ifPresent(options::optStarts);
        integer(Argument.SAMPLES).ifPresent(options::optSamples);
        flag(Argument.HIDDEN_STAGES).ifPresent(options::optHiddenStages);
        flag(Argument.FIND_DAMAGE).ifPresent(options::optFindDamage);
        integer(Argument.BATCH_SIZE).ifPresent(options::optBatchSize);
        integer(Argument.THREADS).ifPresent(options::optThreads);
        parsed(Argument.SEED, "a whole number", Long::valueOf).ifPresent(options::optSeed);
        flag(Argument.SKIP_BAD_ROWS).ifPresent(options::optSkipBadRows);
        flag(Argument.KEEP_OBSERVED).ifPresent(options::optKeepObserved);
        read(Argument.CANDIDATES, NpyArray::readMatrix).ifPresent(options::optCandidates);
        return options.build();
    }

    /** Reads a list of numbers, or throws {@link NumberFormatException}. */
    public static double[] split(String text, String separator) {
        return Arrays.stream(text.split(separator, -1)).mapToDouble(Double::parseDouble).toArray();
    }

    private static IllegalArgumentException unknown(String what, String key) {
        String nearest = nearest(key);
        if (distance(key, nearest) <= 2) {
            return Faults.of("Unknown %s '%s'; did you mean '%s'?", what, key, nearest);
        }
        return Faults.of("Unknown %s '%s'; the arguments are %s", what, key, keys());
    }

    /** Returns every argument's key. */
    public static List<String> keys() {
        return Arrays.stream(Argument.values()).map(Argument::key).toList();
    }

    private static String nearest(String key) {
        return Collections.min(keys(), Comparator.comparingInt(known -> distance(key, known)));
    }

    /** Returns whether a name is a known one, or may be a misspelling of it. */
    public static boolean resembles(String name, String known) {
        return distance(name, known) <= Math.min(2, known.length() / 3);
    }

    /** Returns the edit distance between two names, whatever their case and separators. */
    private static int distance(String first, String second) {
        String a = first.toLowerCase(Locale.ROOT).replaceAll("[-_]", "");
        String b = second.toLowerCase(Locale.ROOT).replaceAll("[-_]", "");
        int[] row = IntStream.rangeClosed(0, b.length()).toArray();
        for (int i = 0; i < a.length(); i++) {
            int diagonal = row[0]++;
            for (int j = 1; j < row.length; j++) {
                int replaced = diagonal + (a.charAt(i) == b.charAt(j - 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replaced, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[b.length()];
    }
}
