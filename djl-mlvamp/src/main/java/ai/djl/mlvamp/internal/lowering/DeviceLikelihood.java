package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.QuasiLikelihood;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDArrays;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Perturbed likelihoods of one row, on the device of a module that runs on its engine. The data go
 * there once. A pass then sends only latents, and gets back only their energies and gradients.
 *
 * <p>Each has random signs ε, and its slope in the module's output f is (y − f) / V + ε / √V.
 */
public final class DeviceLikelihood implements AutoCloseable {

    /**
     * The negative log-likelihood at each latent, up to a constant, and the log-likelihood's
     * gradient.
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Scores(double[] energies, float[][] gradients) {}

    /** A module whose outputs, cropped or not, are a generator's last activations. */
    public static final class Module {
        private final EngineMap map;
        private final @Nullable Unsquash bounds;

        /** The place of each of the generator's values among the module's. */
        private final int[] places;

        private Module(EngineMap map, @Nullable Unsquash bounds, int[] places) {
            this.map = map;
            this.bounds = bounds;
            this.places = places;
        }

        /** Returns a generator's module, if it has such a one. */
        public static Optional<Module> of(Generator generator) {
            if (!(generator.graph().orElse(null) instanceof CompiledGraph graph)) {
                return Optional.empty();
            }
            Value at = graph.dataflow().output();
            int[] places = Vectors.range(at.size());
            for (; at.isMove(); at = at.input()) {
                int[] origins = at.origins();
                places = Arrays.stream(places).map(i -> origins[i]).toArray();
            }
            Unsquash bounds = null;
            if (at.operation() instanceof Operation.Activate own
                    && own.activation() instanceof Unsquash inverse) {
                bounds = inverse;
                at = at.input();
            }
            Activation last = bounds == null ? Activations.IDENTITY : bounds.squash();
            return at.operation() instanceof Operation.External own
                            && own.map() instanceof EngineMap map
                            && generator.outputActivation().equals(last)
                    ? Optional.of(new Module(map, bounds, places))
                    : Optional.empty();
        }
    }

    private final Module module;
    private final NDManager manager;
    private final NDArray values;
    private final NDArray precision;
    private final NDList margins = new NDList();

    /** Each array of signs is sent once, and is known by its identity. */
    private final IdentityHashMap<float[], NDArray> sent = new IdentityHashMap<>();

    /** Sends a row's data to the device. */
    public DeviceLikelihood(Module module, QuasiLikelihood row) {
        this.module = module;
        manager = module.map.block.newManager();
        values = send(row.values());
        precision = send(row.precision());
        if (row.under().length > 0) {
            margins.add(send(row.under()));
            margins.add(send(row.over()));
        }
    }

    /** Scores some latents of one label, each under its own signs. */
    public Scores score(float[][] latents, float[] label, List<float[]> signs) {
        NDList own = new NDList();
        signs.forEach(each -> own.add(sent.computeIfAbsent(each, this::send)));
        double[] energies = new double[latents.length];
        EngineMap.Cotangents slopes =
                (outputs, from, to) -> slopes(outputs, own.subNDList(from, to), energies, from);
        float[][] labels = Collections.nCopies(latents.length, label).toArray(float[][]::new);
        return new Scores(energies, module.map.pullback(latents, labels, slopes));
    }

    /** Returns the slopes at some outputs, and sets their energies from a place on. */
    private NDArray slopes(NDArray outputs, NDList signs, double[] energies, int first) {
        NDArray f = outputs.stopGradient().reshape(signs.size(), -1);
        NDArray epsilon = NDArrays.stack(signs);
        NDList both =
                margins.isEmpty() || module.bounds == null
                        ? constant(f, epsilon)
                        : parabola(f, epsilon, module.bounds);
        NDArray sums = both.get(0).toType(DataType.FLOAT64, false).sum(new int[] {1});
        System.arraycopy(sums.toDoubleArray(), 0, energies, first, signs.size());
        return both.get(1);
    }

    /** Returns each value's energy and slope. */
    private NDList constant(NDArray f, NDArray epsilon) {
        NDArray miss = values.sub(f);
        NDArray pull = miss.mul(precision);
        NDArray push = epsilon.mul(precision.sqrt());
        return new NDList(pull.div(2).add(push).mul(miss), pull.add(push));
    }

    /** Returns the same, in doubles, as the margins may be far wider than the range. */
    private NDList parabola(NDArray outputs, NDArray epsilon, Unsquash bounds) {
        NDArray f =
                outputs.toType(DataType.FLOAT64, false)
                        .clip(bounds.kinks().get(0), bounds.kinks().get(1));
        NDArray miss = values.sub(f);
        NDArray above = f.sub(bounds.low()).add(margins.get(0));
        NDArray below = f.neg().add(1).add(margins.get(1));
        NDArray width = above.add(below);
        NDArray logs =
                above.add(miss)
                        .mul(above.div(width).log())
                        .add(below.sub(miss).mul(below.div(width).log()));
        // The push is the slope of ε·2·arctan √(above / below) times the root of the precision.
        NDArray angle = above.div(below).sqrt().atan().mul(2);
        NDArray energy =
                logs.mul(precision).div(width).add(angle.mul(epsilon).mul(precision.sqrt())).neg();
        NDArray weight = precision.div(above.mul(below));
        return new NDList(energy, miss.mul(weight).add(epsilon.mul(weight.sqrt())));
    }

    /** Outputs that are cropped away get zeros, and so count as hidden. */
    private NDArray send(float[] row) {
        float[] whole = new float[(int) module.map.output.size()];
        for (int i = 0; i < row.length; i++) {
            whole[module.places[i]] = row[i];
        }
        return manager.create(whole);
    }

    @Override
    public void close() {
        manager.close();
    }
}
