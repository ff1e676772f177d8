package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.solver.ErrorPrediction;
import ai.djl.mlvamp.solver.StateEvolution;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import com.google.gson.GsonBuilder;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Prints the state evolution of a problem. */
@Command(
        name = "predict-error",
        description = "Predicts plain ML-VAMP's error by state evolution, without any data.")
final class PredictErrorCommand extends ModelCommand {

    @Option(
            names = "--iterations",
            paramLabel = "N",
            description = "The number of undamped iterations (default 50).")
    int iterations = 50;

    @Option(
            names = "--observed",
            paramLabel = "SHARE",
            description = "The share of the values that a random mask keeps (default 1).")
    double observed = 1;

    @Option(
            names = "--sweep",
            split = ",",
            paramLabel = "M",
            description =
                    "Numbers of measurements to predict the final error for: the operator's first"
                            + " rows, or else random outputs.")
    List<Integer> sweep = new ArrayList<>();

    @Option(
            names = "--target-db",
            paramLabel = "DB",
            description = "Finds the fewest measurements that reach this latent error.")
    @Nullable Double target;

    @Option(
            names = "--json",
            description = "Prints JSON, with every stage's error at each half-iteration.")
    boolean json;

    @Override
    protected void run() throws IOException, MalformedModelException {
        if (observed != 1) {
            refuse("chooses the measurements, as --observed does", "--sweep", "--target-db");
        }
        StateEvolution evolution =
                ProblemSetup.builder(generator(), arguments()).buildStateEvolution();
        ErrorPrediction prediction = evolution.predict(iterations, observed);
        Map<Integer, Double> swept = new TreeMap<>();
        sweep.forEach(
                count ->
                        swept.put(
                                count,
                                evolution.predictWith(count, iterations).finalLatentNmseDb()));
        OptionalInt needed =
                target == null
                        ? OptionalInt.empty()
                        : evolution.measurementsFor(target, iterations);
        List<String> caveats = evolution.caveats();
        caveats.forEach(caveat -> say("note: " + caveat));
        if (json) {
            Map<String, @Nullable Object> result = new LinkedHashMap<>();
            result.put("latentNmseDb", prediction.latentNmseDb());
            result.put("stageMse", prediction.stageErrors());
            result.put("caveats", caveats);
            result.put("sweep", swept);
            result.put("measurementsForTarget", needed.isPresent() ? needed.getAsInt() : null);
            print("%s", new GsonBuilder().serializeNulls().create().toJson(result));
            return;
        }
        print("Iteration  Latent NMSE (dB)");
        double[] errors = prediction.latentNmseDb();
        IntStream.range(0, errors.length).forEach(k -> print("%9d  %16.2f", k + 1, errors[k]));
        swept.forEach((count, error) -> print("With %d measurements: %.2f dB", count, error));
        if (target != null) {
            String most = "more than " + evolution.measurementSize();
            print(
                    "%.1f dB needs %s measurements",
                    target, needed.isPresent() ? needed.getAsInt() : most);
        }
    }
}
