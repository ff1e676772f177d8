package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.EnumSet;
import java.util.Optional;

/** Reads the likelihood from the arguments. */
final class LikelihoodSetup {

    private static final Likelihood.Kind[] NAMED =
            EnumSet.complementOf(EnumSet.of(Likelihood.Kind.CUSTOM))
                    .toArray(Likelihood.Kind[]::new);

    private LikelihoodSetup() {}

    /** Returns the likelihood that the arguments ask for, if they ask for one. */
    static Optional<Likelihood> of(Arguments arguments) {
        Optional<double[]> levels = arguments.numbers(Argument.NOISE_STD);
        Optional<String> name = arguments.text(Argument.LIKELIHOOD);
        Likelihood.Kind kind = Checks.choice("likelihood", name.orElse("gaussian"), NAMED);
        if (arguments.has(Argument.EXPOSURE) && kind != Likelihood.Kind.POISSON) {
            throw new IllegalArgumentException(
                    "exposure is for counts; set likelihood to poisson, or leave exposure out");
        }
        if (levels.isPresent() && levels.get().length > 1) {
            return Optional.of(byColumn(levels.get(), kind));
        }
        Optional<Double> noise = levels.map(list -> list[0]);
        if (name.isEmpty()) {
            return noise.map(Likelihood::gaussian);
        }
        if (noise.isPresent()
                && (kind == Likelihood.Kind.BERNOULLI || kind == Likelihood.Kind.POISSON)) {
            throw Faults.of(
                    "The %s likelihood has no noise level; leave noiseStd out, or use the Gaussian"
                            + " one",
                    kind == Likelihood.Kind.POISSON ? "Poisson" : "Bernoulli");
        }
        if (noise.isEmpty() && kind == Likelihood.Kind.MAGNITUDE) {
            throw new IllegalArgumentException(
                    "The magnitude likelihood needs a noise level; set noiseStd");
        }
        return Optional.of(
                switch (kind) {
                    case BERNOULLI -> Likelihood.bernoulli();
                    case POISSON ->
                            Likelihood.poisson(arguments.number(Argument.EXPOSURE).orElse(1.0));
                    case PROBIT -> Likelihood.probit(noise.orElse(0.0));
                    case MAGNITUDE -> Likelihood.magnitude(noise.orElseThrow());
                    default ->
                            noise.map(Likelihood::gaussian)
                                    .orElse(Likelihood.gaussianOfUnknownNoise());
                });
    }

    private static Likelihood byColumn(double[] levels, Likelihood.Kind kind) {
        if (kind != Likelihood.Kind.GAUSSIAN) {
            throw new IllegalArgumentException(
                    "Only the Gaussian likelihood takes a list of noise levels; give noiseStd one"
                            + " number");
        }

        return Likelihood.gaussianByColumn(levels);
    }
}
