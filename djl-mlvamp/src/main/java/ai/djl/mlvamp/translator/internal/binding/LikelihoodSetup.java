package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Likelihood.Kind;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;

/** Reads the likelihood from the arguments. */
final class LikelihoodSetup {
    private static final Kind[] NAMED =
            EnumSet.complementOf(EnumSet.of(Kind.CUSTOM)).toArray(Kind[]::new);

    private LikelihoodSetup() {}

    /** Returns the likelihood that the arguments ask for, if they ask for one. */
    static Optional<Likelihood> of(Arguments arguments) {
        Optional<String> name = arguments.text(Argument.LIKELIHOOD);
        Kind kind = Checks.choice("likelihood", name.orElse("gaussian"), NAMED);
        double[] levels = arguments.numbers(Argument.NOISE_STD).orElse(new double[0]);
        if (kind != Kind.POISSON) {
            arguments.refuse("is for the poisson likelihood", List.of(Argument.EXPOSURE));
        }
        if (kind == Kind.BERNOULLI || kind == Kind.POISSON) {
            arguments.refuse("is not for " + name.orElseThrow(), List.of(Argument.NOISE_STD));
        } else if (kind == Kind.MAGNITUDE && levels.length == 0) {
            throw Faults.of("The magnitude likelihood needs a noise level; set noiseStd");
        } else if (kind != Kind.GAUSSIAN && levels.length > 1) {
            throw Faults.of("Only the Gaussian likelihood takes a list; give noiseStd one number");
        }
        if (name.isEmpty() && levels.length == 0) {
            return Optional.empty();
        }
        return Optional.of(
                switch (kind) {
                    case BERNOULLI -> Likelihood.bernoulli();
                    case POISSON ->
                            Likelihood.poisson(arguments.number(Argument.EXPOSURE).orElse(1.0));
                    case PROBIT -> Likelihood.probit(levels.length == 0 ? 0 : levels[0]);
                    case MAGNITUDE -> Likelihood.magnitude(levels[0]);
                    default -> gaussian(levels);
                });
    }

    private static Likelihood gaussian(double[] levels) {
        if (levels.length == 0) {
            return Likelihood.gaussianOfUnknownNoise();
        }
        return levels.length == 1
                ? Likelihood.gaussian(levels[0])
                : Likelihood.gaussianByColumn(levels);
    }
}
