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
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes a generator of a module that runs on DJL's PyTorch engine, having checked that it is one.
 */
public final class EngineImport {
    /** The method that the importer adds to a TorchScript archive, and that is run. */
    public static final String METHOD = "mlvamp_check";

    private static final int MOST_GUESSES = 8;

    /** A small output takes more steps in the check of its gradient, to meet any jumps. */
    private static final int CHECKED_VALUES = 4096;

    private static final int MOST_PIECES = 64;
    private static final double SAME = 1e-3;

    /** Latents this far out drive a squashing function to its bounds. */
    private static final float FAR = 16;

    /**
     * What makes a module a generator.
     *
     * @param latent the latent's sizes, or none if they are to be found
     * @param labels the number of label inputs
     * @param crop the sizes of the central part of the output that is kept, or none for all of it
     * @param low the lower bound of a last sigmoid or tanh. It is null if there is none, and is
     *     looked for unless there is a crop, as in a saved generator.
     */
    public record Form(List<Long> latent, int labels, List<Long> crop, @Nullable Integer low) {
        /** Creates the form of a module of which only the inputs are known. */
        public Form(List<Long> latent, int labels) {
            this(latent, labels, List.of(), null);
        }
    }

    /** A TorchScript generator, as a file holds it. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Script(byte[] archive, Form form) {}

    private final EngineMap map;
    private final Form form;
    private final float[][] latents = new float[Probes.COUNT][];
    private final float[][] labels;

    private EngineImport(
            EngineBlock block, Form form, Shape labelShape, byte @Nullable [] archive) {
        this.form = form;
        map = firstThatRuns(block, form.latent(), labelShape, archive);
        RandomGenerator random = new SplittableRandom(0);
        Arrays.setAll(latents, p -> Vectors.normal((int) map.latent.size(), random));
        labels = new float[Probes.COUNT][form.labels()];
        for (int p = 0; p < Probes.COUNT && form.labels() > 0; p++) {
            labels[p][p % form.labels()] = 1;
        }
    }

    /**
     * Loads and checks a TorchScript archive. Its code runs, so the caller must have screened it.
     *
     * @param why the reason that it is not imported
     */
    public static ImportedModel of(byte[] archive, Form form, Device device, String why) {
        try {
            EngineBlock block = EngineBlock.of(archive, METHOD, device);
            return new EngineImport(block, form, new Shape(form.labels()), archive).checked(why);
        } catch (RuntimeException | LinkageError e) {
            throw refusal(why, e);
        }
    }

    /** Does the same for a block, given any known shapes of its inputs, with no batch axis. */
    static ImportedModel of(Block block, List<Shape> inputs, Device device, String why) {
        Shape labels = inputs.size() > 1 ? inputs.get(1) : new Shape(0);
        Form form =
                new Form(inputs.isEmpty() ? List.of() : sizes(inputs.get(0)), (int) labels.size());
        try {
            return new EngineImport(EngineBlock.of(block, device), form, labels, null).checked(why);
        } catch (RuntimeException | LinkageError e) {
            throw refusal(why, e);
        }
    }

    /** Returns a generator's script, if the engine runs one for it. */
    public static Optional<Script> script(Generator generator) {
        if (!(generator.graph().orElse(null) instanceof CompiledGraph graph)) {
            return Optional.empty();
        }
        EngineMap map = null;
        Integer low = null;
        for (Value value : graph.dataflow().values()) {
            Operation operation = value.operation();
            if (operation instanceof Operation.External own
                    && own.map() instanceof EngineMap found) {
                map = found;
            } else if (operation instanceof Operation.Activate own
                    && own.activation() instanceof Unsquash inverse) {
                low = inverse.low();
            }
        }
        if (map == null || map.archive == null) {
            return Optional.empty();
        }
        List<Long> kept = sizes(CompiledGraph.shape(graph.dataflow().output()));
        Form form = new Form(sizes(map.latent), (int) map.labels.size(), kept, low);
        return Optional.of(new Script(map.archive, form));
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

    private static List<Long> sizes(Shape shape) {
        return Arrays.stream(shape.getShape()).boxed().toList();
    }

    private static Refusal refusal(String why, Throwable failure) {
        return new Refusal(why + ". The PyTorch engine cannot run it either: " + reason(failure));
    }

    /**
     * A script's failure names its cause after a trace of the code, and any other does so first.
     */
    private static String reason(Throwable failure) {
        boolean worded = failure instanceof Refusal || failure instanceof EngineException;
        String text = worded ? String.valueOf(failure.getMessage()) : failure.toString();
        String cause = text.substring(text.lastIndexOf("\nRuntimeError") + 1);
        return cause.lines().findFirst().orElse("");
    }

    /**
     * An unstated latent is what one of the first weights takes: a vector, or a pixel's channels.
     */
    private static EngineMap firstThatRuns(
            EngineBlock block, List<Long> stated, Shape labels, byte @Nullable [] archive) {
        Set<Shape> guesses = new LinkedHashSet<>();
        for (Shape weights : block.weightShapes) {
            if (weights.dimension() == 2) {
                guesses.add(new Shape(weights.get(1)));
            } else if (weights.dimension() == 4) {
                guesses.add(new Shape(weights.get(1), 1, 1));
                guesses.add(new Shape(weights.get(0), 1, 1));
            }
        }
        Stream<Shape> tried = stated.isEmpty() ? guesses.stream() : Stream.of(new Shape(stated));
        String problem = "";
        for (Shape latent : tried.limit(MOST_GUESSES).toList()) {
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
        if (stated.isEmpty()) {
            throw new Refusal("the latent's shape is not known; give `latentShape`");
        }
        throw Refusal.of(
                "it fails on a latent of %s (%s)", new Shape(1).addAll(new Shape(stated)), problem);
    }

    private ImportedModel checked(String why) {
        float[][] outputs = outputsOfAFunction();
        int pieces = Math.max(1, Math.min(MOST_PIECES, CHECKED_VALUES / outputs[0].length));
        MapKernel kernel =
                new MapKernel(map, latents[0].length, form.labels(), outputs[0].length, 1);
        double error = kernel.gradientError(latents, labels[0], pieces);
        if (!(error <= MapKernel.TOLERANCE)) {
            throw Refusal.of(
                    "its gradient differs from finite differences by %.0f%%; it must not round,"
                            + " detach a value or compute in 16 bits",
                    100 * error);
        }
        String check =
                String.format(
                        Locale.ROOT,
                        "its gradient matches finite differences to within %.1e",
                        error);
        String format = map.archive == null ? "DJL block" : "TorchScript";
        String runs = "on the PyTorch engine, on " + map.block.device() + ". " + why;
        Generator generator = generator(outputs).optClassLabel(map.indexed).build();
        return new ImportedModel(generator, format, check, true, List.of(), runs);
    }

    private Generator.Builder generator(float[][] outputs) {
        if (!form.crop().isEmpty()) {
            int[] kept = Shapes.toInts(new Shape(form.crop()).getShape());
            return CompiledGraph.generator(FreeAxes.cropped(dataflow(map, form.low()), kept));
        }
        Integer bound = lowerBound();
        Integer low = bound != null && isSmoothAtBounds(outputs, bound) ? bound : null;
        Generator.Builder builder = CompiledGraph.generator(dataflow(map, low));
        if (form.latent().isEmpty() && map.latent.dimension() == 3) {
            FreeAxes.offer(
                    builder, (height, width) -> dataflow(resized(height, width), low), false);
        }
        return builder.optMetadata(
                bound != null && low == null ? Map.of("range", bound + ",1") : Map.of());
    }

    private EngineMap resized(int height, int width) {
        Shape latent = new Shape(map.latent.get(0), height, width);
        return new EngineMap(map.block, latent, map.labels, map.indexed, map.archive);
    }

    /**
     * Returns the outputs, which must be finite, repeatable, varied and each of its own row alone.
     */
    private float[][] outputsOfAFunction() {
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
        for (int p = 0; p < Probes.COUNT; p++) {
            if (Vectors.squaredDistance(together[p], again[p]) > allowed) {
                throw new Refusal(
                        "it is random, or keeps a state; give the decoder alone, in eval mode and"
                                + " with no noise");
            }
            if (!(Vectors.squaredDistance(together[p], alone(p, 1)) <= allowed)) {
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

    /** Returns the output for a multiple of one latent, in a batch of its own. */
    private float[] alone(int p, float factor) {
        float[][] latent = {Vectors.times(factor, latents[p])};
        return map.forward(latent, new float[][] {labels[p]})[0];
    }

    /**
     * The engine does not tell a last activation, so its bounds are found by driving it to them.
     */
    private @Nullable Integer lowerBound() {
        DoubleSummaryStatistics seen = new DoubleSummaryStatistics();
        for (int p = 0; p < Probes.COUNT; p++) {
            Arrays.stream(Vectors.toDoubles(alone(p, FAR * (p + 1)))).forEach(seen);
        }
        int low = seen.getMin() < 0 ? -1 : 0;
        boolean inside = seen.getMin() >= low && seen.getMax() <= 1;
        return inside && seen.getMax() - seen.getMin() > 0.99 * (1 - low) ? low : null;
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
        List<Value> inputs = new ArrayList<>();
        inputs.add(graph.add(new Operation.Latent((int) map.latent.size())));
        if (map.labels.size() > 0) {
            inputs.add(graph.add(new Operation.Labels((int) map.labels.size())));
        }
        int[] shape = Shapes.toInts(map.output.getShape());
        Value output = graph.add(new Operation.External(map, shape), inputs);
        if (low != null) {
            Unsquash inverse = new Unsquash(low);
            output = graph.add(new Operation.Activate(inverse, 0), output);
            output = graph.add(new Operation.Activate(inverse.squash(), 0), output);
        }
        return new Dataflow(output, null);
    }
}
