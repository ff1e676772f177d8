package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.Calibration;
import ai.djl.mlvamp.internal.calibration.ColumnMoments;
import ai.djl.mlvamp.internal.calibration.VarianceFit;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.Progress;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Learns the factors on the variances of examples that are restored from behind a sensor. */
final class SensorCalibration {

    private SensorCalibration() {}

    static Calibrator.Result run(
            InverseProblem problem,
            List<Measurement> examples,
            SolverOptions options,
            @Nullable Progress progress) {
        Problem prepared = problem.prepared();
        if (prepared.isDirect()) {
            throw new IllegalArgumentException(
                    "The signal is seen directly; give an operator, or calibrate the generator"
                            + " alone");
        }
        RandomGenerator random = new SplittableRandom(options.seed());
        List<Measurement> measured = new ArrayList<>();
        for (Measurement example : examples) {
            boolean[] seen = example.observed();
            if (IntStream.range(0, seen.length).anyMatch(i -> !seen[i])) {
                throw new BadMeasurementException(
                        measured.size(),
                        examples.size(),
                        "An example with gaps cannot be measured; give whole ones");
            }
            measured.add(
                    Measurement.of(problem.simulate(example.values(), random))
                            .withCondition(example.condition()));
        }
        Generator plain = Calibration.with(problem.generator(), Calibration.Part.SENSOR);
        int size = plain.outputSize();
        Optional<ImageShape> grid = prepared.data.grid;
        if (progress != null) {
            progress.reset("Calibrating", examples.size());
        }
        HeldOut heldOut;
        try (InverseProblem uncalibrated = problem.withGenerator(plain)) {
            heldOut =
                    new HeldOut(
                            uncalibrated,
                            examples,
                            measured,
                            Validation.units(prepared.data, new ColumnMoments(examples)),
                            options,
                            progress);
        }
        if (progress != null) {
            progress.end();
        }
        List<VarianceFit.Trial> scaled =
                heldOut.crossFitted(
                        half -> {
                            float[] factors = VarianceFit.ofSensor(half, grid, size);
                            return gaps -> factors;
                        });
        Calibrator.Score before = HeldOut.score(heldOut.trials);
        Calibrator.Score after = HeldOut.score(scaled);
        // A few rows with wide error bars can mislead the fit.
        boolean helps = after.loss() < before.loss();
        float[] stored =
                FloatBuffer.allocate(1 + size)
                        .put(prepared.sensor.fingerprint(size))
                        .put(
                                helps
                                        ? VarianceFit.ofSensor(heldOut.trials, grid, size)
                                        : Vectors.filled(size, 1))
                        .array();
        return new Calibrator.Result(
                Calibration.with(plain, Calibration.Part.SENSOR, stored),
                before,
                helps ? after : before,
                examples.size(),
                false);
    }
}
