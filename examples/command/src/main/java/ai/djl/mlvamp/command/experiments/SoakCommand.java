package ai.djl.mlvamp.command.experiments;

import ai.djl.ModelException;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.mlvamp.zoo.MlVampZoo;
import ai.djl.ndarray.NDScope;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ZooModel;
import ai.djl.translate.TranslateException;
import ai.djl.translate.Translator;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.random.RandomGenerator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import javax.management.JMException;
import javax.management.ObjectName;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Works the library as a service would, and prints its memory along the way. */
@Command(
        name = "soak",
        description = "Checks that memory stays flat over many predictions and many loads.")
public final class SoakCommand extends Subcommand {

    private static final int REPORTS = 5;
    private static final int THREADS = 4;

    @Option(
            names = "--predictions",
            paramLabel = "N",
            description =
                    "Predictions on four threads, each with a new mask and NDScope (default"
                            + " 100000).")
    int predictions = 100_000;

    @Option(
            names = "--cycles",
            paramLabel = "N",
            description =
                    "Short-lived translators, and then as many loads of the model (default 200).")
    int cycles = 200;

    private final Criteria<Measurement, Posterior> criteria =
            Criteria.builder()
                    .setTypes(Measurement.class, Posterior.class)
                    .optGroupId(MlVampZoo.GROUP_ID)
                    .optArtifactId("mnist-vae")
                    .optArgument("verify", true)
                    .build();

    @Override
    protected void run() throws IOException, ModelException, TranslateException {
        Checks.between("--predictions", predictions, 1, 100_000_000);
        Checks.between("--cycles", cycles, 1, 1_000_000);
        print(
                "%-22s %12s %9s %11s %9s",
                "After", "Resident MiB", "Heap MiB", "NDManagers", "NDArrays");
        ExecutorService pool = Executors.newFixedThreadPool(THREADS);
        try (ZooModel<Measurement, Posterior> model = criteria.loadModel()) {
            int share = Math.max(1, predictions / (REPORTS * THREADS));
            for (int report = 1; report <= REPORTS; report++) {
                long firstSeed = (long) report * THREADS;
                for (Future<Integer> task :
                        pool.invokeAll(
                                IntStream.range(0, THREADS)
                                        .<Callable<Integer>>mapToObj(
                                                t ->
                                                        () ->
                                                                predict(
                                                                        model,
                                                                        model.getTranslator(),
                                                                        share,
                                                                        firstSeed + t))
                                        .toList())) {
                    task.get();
                }
                report(report * THREADS * share + " predictions");
            }
        } catch (InterruptedException | ExecutionException e) {
            throw new IllegalStateException("A prediction failed", e);
        } finally {
            pool.shutdownNow();
        }
        try (ZooModel<Measurement, Posterior> model = criteria.loadModel()) {
            for (int cycle = 1; cycle <= cycles; cycle++) {
                Translator<Measurement, Posterior> translator =
                        new MlVampTranslatorFactory()
                                .newInstance(
                                        Measurement.class,
                                        Posterior.class,
                                        model,
                                        Map.of("noiseStd", 0.2 + 0.1 * cycle / cycles));
                predict(model, translator, 2, cycle);
                if (cycle % Math.max(1, cycles / REPORTS) == 0) {
                    report(cycle + " translators");
                }
            }
        }
        for (int cycle = 1; cycle <= cycles; cycle++) {
            try (ZooModel<Measurement, Posterior> model = criteria.loadModel()) {
                predict(model, model.getTranslator(), 2, cycle);
            }
            if (cycle % Math.max(1, cycles / REPORTS) == 0) {
                report(cycle + " loads");
            }
        }
    }

    private static int predict(
            ZooModel<Measurement, Posterior> model,
            Translator<Measurement, Posterior> translator,
            int count,
            long seed)
            throws TranslateException {
        Generator generator = ((GeneratorBlock) model.getBlock()).generator();
        RandomGenerator random = new SplittableRandom(seed);
        try (Predictor<Measurement, Posterior> predictor = model.newPredictor(translator)) {
            for (int i = 0; i < count; i++) {
                boolean[] observed = new boolean[generator.outputSize()];
                double share = random.nextDouble();
                for (int p = 0; p < observed.length; p++) {
                    observed[p] = random.nextDouble() < share;
                }
                float[] signal =
                        generator.generate(
                                generator.prior().sample(generator.latentSize(), random));
                try (NDScope scope = new NDScope()) {
                    scope.suppressNotUsedWarning();
                    Posterior result = predictor.predict(Measurement.of(signal, observed));
                    if (!result.status().isUsable()) {
                        throw new IllegalStateException(result.toString());
                    }
                }
            }
        }
        return count;
    }

    /** The class histogram collects garbage first, so it counts what is really held. */
    private void report(String moment) throws IOException {
        // DJL's models have finalisers, so even closed ones outlive one collection. They are
        // queued by another thread, which a single round can overtake.
        for (int round = 0; round < 3; round++) {
            System.gc();
            System.runFinalization();
        }
        String histogram;
        try {
            histogram =
                    (String)
                            ManagementFactory.getPlatformMBeanServer()
                                    .invoke(
                                            new ObjectName(
                                                    "com.sun.management:type=DiagnosticCommand"),
                                            "gcClassHistogram",
                                            new Object[] {new String[0]},
                                            new String[] {String[].class.getName()});
        } catch (JMException e) {
            throw new IOException("This JVM cannot count its objects; use a HotSpot one", e);
        }
        Path status = Path.of("/proc/self/status");
        long resident =
                Files.exists(status)
                        ? number(Files.readString(status), "VmRSS:\\s*(\\d+)") >> 10
                        : 0;
        print(
                "%-22s %12d %9d %11d %9d",
                moment,
                resident,
                number(histogram, "Total\\s+\\d+\\s+(\\d+)") >> 20,
                number(histogram, "(\\d+)\\s+\\d+\\s+\\S+\\.PtNDManager\\s"),
                number(histogram, "(\\d+)\\s+\\d+\\s+\\S+\\.PtNDArray\\s"));
    }

    private static long number(String text, String pattern) {
        Matcher matcher = Pattern.compile(pattern).matcher(text);
        return matcher.find() ? Long.parseLong(matcher.group(1)) : 0;
    }
}
