package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.engine.EngineException;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.MapKernel;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Makes a generator of a module that runs on DJL's PyTorch engine, having checked that it is one.
 */
public final class EngineImport {

    /** The method that the importer adds to a TorchScript archive, and that is run. */
    public static final String METHOD = "mlvamp_check";

    private static final int PROBES = 8;
    private static final int MOST_GUESSES = 8;

    /** A small output takes more steps in the check of its gradient, to meet any jumps. */
    private static final int CHECKED_VALUES = 4096;

    private static final int MOST_PIECES = 64;
    private static final double SAME = 1e-3;

    /** Latents this far out drive a squashing function to its bounds. */
    private static final float FAR = 16;

    /**
     * A TorchScript generator, as a file holds it.
     *
     * @param latent the latent's sizes, or none if they are to be found
     * @param labels the number of label inputs
     * @param crop the sizes of the central part of the output that is kept, or none for all of it
     * @param low the lower bound of a last sigmoid or tanh. It is null if there is none, and is
     *     looked for unless there is a crop, as in a saved generator.
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Script(
            byte[] archive,
            List<Long> latent,
            int labels,
            List<Long> crop,
            @Nullable Integer low) {}

    private EngineImport() {}

    /**
     * Loads and checks a TorchScript archive. Its code runs, so the caller must have screened it.
     *
     * @param why the reason that it is not imported
     */
    public static ImportedModel of(Script script, Device device, String why) {
        return onEngine(
                why,
                () -> {
                    EngineBlock block = EngineBlock.of(script.archive(), METHOD, device);
                    EngineMap map =
                            firstThatRuns(
                                    block,
                                    script.latent(),
                                    new Shape(script.labels()),
                                    script.archive());
                    return checked(
                            map,
                            script.latent().isEmpty(),
                            script.crop(),
                            script.low(),
                            "TorchScript",
                            why);
                });
    }

    /** Does the same for a block, given its inputs' shapes with no batch axis. */
    static ImportedModel of(
            Block given, List<Long> latent, Shape labels, Device device, String why) {
        return onEngine(
                why,
                () ->
                        checked(
                                firstThatRuns(EngineBlock.of(given, device), latent, labels, null),
                                latent.isEmpty(),
                                List.of(),
                                null,
                                "DJL block",
                                why));
    }

    /** Returns a generator's script, if the engine runs one for it. */
    public static Optional<Script> script(Generator generator) {
        List<Value> values =
                generator
                        .graph()
                        .map(graph -> CompiledGraph.of(graph).dataflow().values())
                        .orElse(List.of());
        for (Value value : values) {
            if (value.operation() instanceof Operation.External external
                    && external.map() instanceof EngineMap map
                    && map.archive != null) {
                Shape kept = CompiledGraph.shape(values.get(values.size() - 1));
                Integer low = null;
                for (Value later : values) {
                    if (later.operation() instanceof Operation.Activate step
                            && step.activation() instanceof Unsquash inverse) {
                        low = inverse.low();
                    }
                }
                return Optional.of(
                        new Script(
                                map.archive,
                                sizes(map.latent),
                                (int) map.labels.size(),
                                sizes(kept),
                                low));
            }
        }
        return Optional.empty();
    }

    /**
     * Returns whether a gradient may flow back through one of PyTorch's arrays. DJL's {@code
     * hasGradient} tells that only of a leaf. PyTorch tells it of any result, by refusing to clear
     * its flag.
     */
    public static boolean isTracked(NDArray array) {
        try (NDArray result = array.add(0)) {
            result.setRequiresGradient(false);
            return false;
        } catch (EngineException e) {
            return true;
        }
    }

    static List<Long> sizes(Shape shape) {
        return Arrays.stream(shape.getShape()).boxed().toList();
    }

    private static ImportedModel onEngine(String why, Supplier<ImportedModel> attempt) {
        try {
            return attempt.get();
        } catch (RuntimeException | LinkageError e) {
            throw new Refusal(why + ". The PyTorch engine cannot run it either: " + reason(e));
        }
    }

    /**
     * A script's failure names its cause after a trace of the code, and any other does so first.
     */
    private static String reason(Throwable failure) {
        String text =
                failure instanceof Refusal || failure instanceof EngineException
                        ? String.valueOf(failure.getMessage())
                        : failure.toString();
        String cause = text.substring(text.lastIndexOf("\nRuntimeError") + 1);
        return cause.lines().findFirst().orElse("");
    }

    /**
     * An unstated latent is what one of the first weights takes: a vector, or a pixel's channels.
     */
    private static EngineMap firstThatRuns(
            EngineBlock block, List<Long> stated, Shape labels, byte @Nullable [] archive) {
        Set<Shape> latents = new LinkedHashSet<>();
        for (Shape weights : block.weightShapes) {
            if (weights.dimension() == 2) {
                latents.add(new Shape(weights.get(1)));
            } else if (weights.dimension() == 4) {
                latents.addAll(
                        List.of(new Shape(weights.get(1), 1, 1), new Shape(weights.get(0), 1, 1)));
            }
        }
        List<Shape> tried =
                stated.isEmpty()
                        ? latents.stream().limit(MOST_GUESSES).toList()
                        : List.of(new Shape(stated));
        String problem = "";
        for (Shape latent : tried) {
            Budget.size(latent.getShape());
            for (boolean indexed : labels.size() > 0 ? List.of(false, true) : List.of(false)) {
                try {
                    EngineMap map = new EngineMap(block, latent, labels, indexed, archive);
                    // What gives no more values than it takes may be a whole autoencoder.
                    if (!stated.isEmpty() || map.output.size() > latent.size()) {
                        return map;
                    }
                } catch (EngineException e) {
                    problem = problem.isEmpty() ? reason(e) : problem;
                }
            }
        }
        throw new Refusal(
                stated.isEmpty()
                        ? "the latent's shape is not known; give `latentShape`"
                        : "it fails on a latent of "
                                + new Shape(1).addAll(tried.get(0))
                                + " ("
                                + problem
                                + ")");
    }

    private static ImportedModel checked(
            EngineMap map,
            boolean guessed,
            List<Long> crop,
            @Nullable Integer saved,
            String format,
            String why) {
        int size = (int) map.latent.size();
        RandomGenerator random = new SplittableRandom(0);
        float[][] latents = new float[PROBES][];
        float[][] labels = new float[PROBES][(int) map.labels.size()];
        for (int p = 0; p < PROBES; p++) {
            latents[p] = Vectors.normal(size, random);
            if (labels[p].length > 0) {
                labels[p][p % labels[p].length] = 1;
            }
        }
        float[][] outputs = outputsOfAFunction(map, latents, labels);
        int pieces = Math.max(1, Math.min(MOST_PIECES, CHECKED_VALUES / outputs[0].length));
        MapKernel kernel = new MapKernel(map, size, labels[0].length, outputs[0].length, 1);
        double error = kernel.gradientError(latents, labels[0], pieces);
        if (!(error <= MapKernel.TOLERANCE)) {
            throw new Refusal(
                    String.format(
                            Locale.ROOT,
                            "its gradient differs from finite differences by %.0f%%; it must not"
                                    + " round, detach a value or compute in 16 bits",
                            100 * error));
        }
        Optional<Integer> bound =
                crop.isEmpty() ? lowerBound(map, latents, labels) : Optional.empty();
        Integer low =
                crop.isEmpty()
                        ? bound.filter(at -> isSmoothAtBounds(outputs, at)).orElse(null)
                        : saved;
        Dataflow whole = dataflow(map, low);
        Generator.Builder builder =
                CompiledGraph.generator(
                        crop.isEmpty()
                                ? whole
                                : FreeAxes.cropped(
                                        whole, Shapes.toInts(new Shape(crop).getShape())));
        if (guessed && map.latent.dimension() == 3) {
            FreeAxes.offer(
                    builder,
                    (height, width) ->
                            dataflow(
                                    new EngineMap(
                                            map.block,
                                            new Shape(map.latent.get(0), height, width),
                                            map.labels,
                                            map.indexed,
                                            map.archive),
                                    low),
                    false);
        }
        if (bound.isPresent() && low == null) {
            builder.optMetadata(Map.of("range", bound.get() + ",1"));
        }
        String check =
                String.format(
                        Locale.ROOT,
                        "its gradient matches finite differences to within %.1e",
                        error);
        String runs = "on the PyTorch engine, on " + map.block.device() + ". " + why;
        return new ImportedModel(
                builder.optClassLabel(map.indexed).build(), format, check, true, List.of(), runs);
    }

    /**
     * Returns the outputs, which must be finite, repeatable, varied and each of its own row alone.
     */
    private static float[][] outputsOfAFunction(
            EngineMap map, float[][] latents, float[][] labels) {
        float[][] together = map.forward(latents, labels);
        if (!Arrays.stream(together).allMatch(Vectors::allFinite)) {
            throw new Refusal(
                    "it gives NaN or infinity for standard normal latents; give a decoder that was"
                            + " trained on those");
        }
        double spread =
                Vectors.squaredDistance(together[0], together[1])
                        + Vectors.squaredDistance(together[2], together[3]);
        double allowed = SAME * SAME * spread + 1e-11 * Vectors.dot(together[0], together[0]);
        float[][] again = map.forward(latents, labels);
        for (int p = 0; p < PROBES; p++) {
            if (Vectors.squaredDistance(together[p], again[p]) > allowed) {
                throw new Refusal(
                        "it is random, or keeps a state; give the decoder alone, in eval mode and"
                                + " with no noise");
            }
            float[] alone = map.forward(new float[][] {latents[p]}, new float[][] {labels[p]})[0];
            if (!(Vectors.squaredDistance(together[p], alone) <= allowed)) {
                throw new Refusal(
                        "its output for a row depends on the rest of its batch; use eval mode, and"
                                + " keep means and sums off axis 0");
            }
        }
        if (spread == 0) {
            throw new Refusal("its output does not depend on the latent");
        }
        return together;
    }

    /**
     * The engine does not tell a last activation, so its bounds are found by driving it to them.
     */
    private static Optional<Integer> lowerBound(
            EngineMap map, float[][] latents, float[][] labels) {
        DoubleSummaryStatistics seen = new DoubleSummaryStatistics();
        for (int p = 0; p < PROBES; p++) {
            float[][] far = new float[1][latents[p].length];
            Vectors.addScaled(far[0], FAR * (p + 1), latents[p], far[0].length);
            Arrays.stream(Vectors.toDoubles(map.forward(far, new float[][] {labels[p]})[0]))
                    .forEach(seen);
        }
        int low = seen.getMin() < 0 ? -1 : 0;
        boolean fills =
                seen.getMin() >= low
                        && seen.getMax() <= 1
                        && seen.getMax() - seen.getMin() > 0.99 * (1 - low);
        return fills ? Optional.of(low) : Optional.empty();
    }

    /** A clamp leaves many values on its bounds, and next to none just inside them. */
    private static boolean isSmoothAtBounds(float[][] outputs, int low) {
        int on = 0;
        int near = 0;
        for (float[] row : outputs) {
            for (float x : row) {
                double gap = Math.min(x - low, 1 - x);
                on += gap <= 0 ? 1 : 0;
                near += gap > 0 && gap < 1e-4 ? 1 : 0;
            }
        }
        return on <= 10 * near;
    }

    private static Dataflow dataflow(EngineMap map, @Nullable Integer low) {
        GraphBuilder graph = new GraphBuilder();
        List<Value> inputs =
                new ArrayList<>(List.of(graph.add(new Operation.Latent((int) map.latent.size()))));
        if (map.labels.size() > 0) {
            inputs.add(graph.add(new Operation.Labels((int) map.labels.size())));
        }
        Value output =
                graph.add(
                        new Operation.External(map, Shapes.toInts(map.output.getShape())), inputs);
        if (low != null) {
            Unsquash inverse = new Unsquash(low);
            output = graph.add(new Operation.Activate(inverse, 0), output);
            output = graph.add(new Operation.Activate(inverse.squash(), 0), output);
        }
        return new Dataflow(output, null);
    }
}
