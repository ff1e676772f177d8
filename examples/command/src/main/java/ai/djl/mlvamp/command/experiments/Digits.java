package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.solver.InverseProblem;
import java.io.IOException;
import java.nio.file.Path;
import picocli.CommandLine.Option;

/** The flags of an experiment on MNIST. */
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class Digits {

    @Option(
            names = "--images",
            required = true,
            paramLabel = "IDX",
            description = "MNIST's test images, t10k-images-idx3-ubyte.gz.")
    Path images;

    @Option(
            names = "--model",
            paramLabel = "MODEL",
            description = "A decoder of digits (default mnist-vae).")
    String model = "mnist-vae";

    @Option(
            names = "--count",
            paramLabel = "N",
            description = "The number of images (default 1000).")
    int count = 1000;

    BandTest test() throws IOException {
        return new BandTest(Idx.read(images, count));
    }

    InverseProblem problem() throws IOException, MalformedModelException {
        return BandTest.prepare(Models.load(model));
    }

    /** Returns the problem under the paper's plain cross-entropy, which learns no ground. */
    InverseProblem paperProblem() throws IOException, MalformedModelException {
        return BandTest.builder(Models.load(model)).optLikelihood(Likelihood.bernoulli()).build();
    }
}
