package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.likelihood.LikelihoodChoice;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.RowLikelihood;
import ai.djl.mlvamp.internal.likelihood.Smoothness;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Composition;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Fourier;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.SparseRows;
import ai.djl.mlvamp.internal.linalg.Stack;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One graph from the latent to the noiseless measured values, and one likelihood, with all that
 * solvers share. Immutable.
 */
public final class Problem {

    /** The bank and a run's last round together hold about 200 signals. */
    private static final long BYTES_PER_OUTPUT = 800;

    /**
     * A larger latent can follow a far row. On spectra, more noise there made the error 2.5 times
     * worse.
     */
    private static final int MOST_LATENT_FOR_HEAVY_TAILS = 10;

    public final Network network;
    public final Sensor sensor;

    /** The likelihood as the user stated it. */
    public final Likelihood stated;

    /** What the data are, given how they are measured. */
    public final DataDescription data;

    /** The likelihood as the solvers use it. A row may have its own: see {@link #observe}. */
    public final RowLikelihood likelihood;

    /** The programs from the latent to what the likelihood sees. The network's come first. */
    public final List<Program> programs;

    /** A view of the problem as dense layers, which the quicker routes need. */
    public final @Nullable Chain chain;

    /** Why there is no such view, or else "". */
    public final String chainObstacle;

    /** The noiseless measured values of some draws of the prior. */
    public final Supplier<PriorDraws> typical;

    /** Under a mixture of Gaussians, the same problem with each of them alone as the prior. */
    public final Supplier<List<Problem>> byComponent = new Lazy<>(this::split);

    /** The operator as the programs apply it, if there is one. */
    final @Nullable OperatorMap map;

    private final LikelihoodChoice choice;

    /** Prepares a problem, or throws {@link IllegalArgumentException} if the parts do not fit. */
    public Problem(Network network, Sensor sensor, Likelihood stated) {
        this(network, sensor, stated, null);
    }

    /** The problem of one component takes the data and the likelihood as its whole mixture's. */
    private Problem(Network network, Sensor sensor, Likelihood stated, @Nullable Problem whole) {
        this.network = network;
        this.sensor = sensor;
        this.stated = stated;
        checkLikelihood();
        typical = whole != null ? whole.typical : new Lazy<>(this::drawTypical);

        data = whole != null ? whole.data : describe();
        // The programs stop before the network's link where the likelihood can go on from there.
        List<DenseLayer> layers = network.layers;
        OperatorMap own = sensor.operator == null ? null : sensor.operator.map();
        float[] units = Vectors.filled(sensor.size, 1);
        if (own instanceof Stack
                && sensor.isLinear()
                && stated.kind() == Likelihood.Kind.GAUSSIAN) {
            // ML-VAMP gives all values one precision, so stacked sensors are brought to one unit.
            units = own.gains(Vectors.filled(own.inputs(), 1));
            own = new Composition(own, SparseRows.dividing(units));
        }
        map = own;
        Link link;
        if (isDirect()
                && (layers.isEmpty()
                        || layers.get(layers.size() - 1).activationNoiseVariance == 0)) {
            link = network.link;
            programs = network.programs;
        } else {
            link = Link.scaling(units);
            List<Program> steps = own == null ? sensor.programs : sensor.programsWith(own);
            programs = Stream.concat(network.signalPrograms().stream(), steps.stream()).toList();
        }
        Smoothness smooth =
                measuredImage()
                        .filter(image -> Smoothness.shows(image, network))
                        .map(image -> new Smoothness(image, network, map == null))
                        .orElse(null);
        int size = network.latent.size();
        boolean heavyTails =
                network.latent.isStandard() && size <= MOST_LATENT_FOR_HEAVY_TAILS && whole == null;
        Optional<DataDescription> seen = Optional.of(data).filter(any -> isDirect());
        Supplier<LikelihoodChoice.ResidualGains> gains = new Lazy<>(this::residualGains);
        choice = new LikelihoodChoice(stated, link, seen, smooth, typical, gains, size, heavyTails);
        likelihood = choice.usual;
        String unsuited =
                stated.density().isPresent()
                        ? "the likelihood has no Gaussian integrals"
                        : "the likelihood differs by column";
        chainObstacle = choice.onChain.isEmpty() ? unsuited : Chain.obstacle(network, sensor, link);
        chain =
                chainObstacle.isEmpty()
                        ? new Chain(network, map, choice.onChain.orElseThrow())
                        : null;
    }

    /**
     * Returns the layout of the measured values, if they are a picture, as under a mask or a blur.
     */
    public Optional<ImageShape> measuredImage() {
        Operator operator = sensor.operator;
        if (data.image.isEmpty()
                || !sensor.isLinear()
                || stated.kind() == Likelihood.Kind.MAGNITUDE) {
            return Optional.empty();
        }
        return operator == null ? data.image : operator.outputImage();
    }

    /** A residual is taken to be white, in each column's own unit. */
    private LikelihoodChoice.ResidualGains residualGains() {
        Columns columns = sensor.isLinear() ? network.description.get().columns.orElse(null) : null;
        float[] gains =
                columns == null ? Vectors.filled(network.link.size(), 1) : columns.noiseStds;
        if (!sensor.isLinear()) {
            gains = Vectors.filled(sensor.size, 1);
        } else if (sensor.operator != null) {
            gains = sensor.operator.map().gains(gains);
        }
        return new LikelihoodChoice.ResidualGains(
                gains, columns != null && columns.source == Columns.Source.CALIBRATED);
    }

    private PriorDraws drawTypical() {
        return PriorDraws.of(sensor.measure(network.signals.get(), new Workspace()));
    }

    private List<Problem> split() {
        GaussianMixturePrior prior = network.latent.components.orElseThrow();
        int size = network.latent.size();
        List<Problem> parts = new ArrayList<>();
        for (int k = 0; k < prior.componentCount(); k++) {
            double[][] varying = prior.covariance(k);
            double[][] covariance = new double[size][];
            Arrays.setAll(
                    covariance,
                    i -> i < varying.length ? Arrays.copyOf(varying[i], size) : new double[size]);
            Generator part =
                    network.generator.toBuilder()
                            .optPrior(Prior.gaussian(prior.mean(k), covariance))
                            .build();
            parts.add(new Problem(new Network(part, true), sensor, stated, this));
        }
        return parts;
    }

    private void checkLikelihood() {
        if (sensor.operator != null
                && sensor.operator.map().lastStep() instanceof Fourier
                && stated.kind() == Likelihood.Kind.MAGNITUDE) {
            throw new IllegalArgumentException(
                    "The magnitude likelihood is for real values, and the modulus of a Fourier"
                            + " coefficient is not supported; give complex data, with the gaussian"
                            + " likelihood");
        }
        if (network.link.hasLogVariance
                && (!isDirect()
                        || stated.kind() != Likelihood.Kind.GAUSSIAN
                        || network.isNoisy())) {
            throw new IllegalArgumentException(
                    "A log-variance head needs a Gaussian likelihood of outputs that are seen"
                            + " directly; import the model without logVariance");
        }
    }

    /** A chain that only plain ML-VAMP can solve has no term for columns. */
    private DataDescription describe() {
        DataDescription own = network.description.get();
        if (!isDirect()) {
            return own.behindSensor();
        }
        DataDescription seen = own.seenWith(stated);
        return seen.columns.isPresent()
                        && !network.layers.isEmpty()
                        && (network.isNoisy() || network.latent.mixture() != null)
                ? seen.withoutColumns()
                : seen;
    }

    /** Refuses a generator that is too large for the heap, before any work is done on it. */
    public static void checkHeap(Generator generator) {
        long bytes = BYTES_PER_OUTPUT * generator.outputSize();
        if (generator.graph().isPresent() && bytes > Runtime.getRuntime().maxMemory()) {
            throw Faults.of(
                    "Inverting a model of %s outputs needs a heap of %s MiB; raise -Xmx, or use a"
                            + " smaller model",
                    generator.outputSize(), bytes >> 20);
        }
    }

    /** Returns whether the measured values are the signal's own, but for noise. */
    public boolean isDirect() {
        return sensor.programs.isEmpty()
                && (stated.kind() == Likelihood.Kind.GAUSSIAN
                        || stated.kind() == Likelihood.Kind.BERNOULLI);
    }

    /** Returns a calibration's factors on the variances behind this very sensor, if it has any. */
    public Optional<float[]> sensorFactors() {
        Calibration own = network.generator.calibration();
        float[] factors = own.sensorFactors();
        if (isDirect() || factors.length == 0) {
            return Optional.empty();
        }
        double ratio = sensor.fingerprint(factors.length) / own.sensorFingerprint();
        return Math.abs(ratio - 1) < 1e-4 ? Optional.of(factors) : Optional.empty();
    }

    /** Returns the chain, unless it simplifies the likelihood. */
    public Optional<Chain> exactChain() {
        return Optional.ofNullable(chain).filter(view -> view.likelihood.equals(likelihood));
    }

    /** Returns about how many multiply-adds a forward pass to the measured values costs. */
    public long work() {
        return programs.stream().mapToLong(Program::work).sum();
    }

    /**
     * Checks a measurement, or throws {@link IllegalArgumentException}.
     *
     * @param onChain whether the row is for a route that runs on the chain
     */
    public Observation observe(Measurement measurement, boolean onChain) {
        Checks.length("measurement", measurement.observed().length, sensor.size);
        int labels = network.generator.conditionSize();
        if (measurement.condition().length != labels) {
            throw Faults.of(
                    "The generator takes %s label inputs, but the condition has %s",
                    labels, measurement.condition().length);
        }
        return choice.observe(measurement, onChain && chain != null);
    }
}
