package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.inference.Predictor;
import ai.djl.metric.Metrics;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ZooModel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** From a CSV file alone to a filled table, a model and a service. */
@Tag("slow")
class OwnTableTest {
    private static final String IMPUTE =
            "impute --input @in.csv --max-steps 60 --missing=-999 --output ";

    @TempDir Path folder;

    @Test
    void aTableIsFilledWithNoModelAndItsModelServes() throws Exception {
        Cli cli = new Cli(folder);
        Random random = new Random(0);
        List<String> lines = new ArrayList<>(List.of("id;size;kind;count;site"));
        for (int r = 0; r < 60; r++) {
            lines.add(
                    r
                            + ";"
                            + (r % 2 * 10 + random.nextInt(3))
                            + ",5;"
                            + (r % 5 == 0 ? "" : r % 2 == 0 ? "small" : "large")
                            + ";"
                            + (r % 7 == 0 ? -999 : r % 2 + random.nextInt(4))
                            + (r == 0 ? ";" : ";Oslo"));
        }
        Files.write(folder.resolve("in.csv"), lines);
        Cli.Result result = cli.run(IMPUTE + "@out.csv --samples 2 --save-model @m.onnx");
        assertEquals(0, result.code(), result.err());
        assertTrue(
                result.err().contains("'id': left alone")
                        && result.out().contains("the column mean's is"),
                result.toString());
        assertTrue(
                Files.readAllLines(folder.resolve("out.csv"))
                        .get(1)
                        .matches("0;\\d,5;small;[0-4];Oslo"));
        for (String name : List.of("out.csv", "out-sample1.csv", "out-sample2.csv")) {
            Files.readAllLines(folder.resolve(name)).stream()
                    .skip(1)
                    .forEach(
                            line ->
                                    assertTrue(
                                            line.matches("\\d+;\\d+,5;(small|large);[0-4];Oslo"),
                                            line));
        }
        assertNotEquals(
                -1,
                Files.mismatch(
                        folder.resolve("out-sample1.csv"), folder.resolve("out-sample2.csv")));

        cli.succeed("train --input @in.csv --max-steps 60 --missing=-999 --output @again.onnx");
        Generator saved = Models.load(folder.resolve("m.onnx").toString());
        float[] latent = saved.prior().sample(saved.latentSize(), random);
        assertArrayEquals(
                saved.generate(latent),
                Models.load(folder.resolve("again.onnx").toString()).generate(latent));
        checkServing();
        assertTrue(cli.run(IMPUTE + "@out.csv --model @m.onnx").err().contains("for training"));
        assertTrue(
                cli.run("train --input @in.csv --epochs 3 --output @x.onnx")
                        .err()
                        .contains("--epochs goes with pictures"));
    }

    private static void checkCsvIsSolvedLikeAnyRequest(Predictor<Input, Output> predictor)
            throws Exception {
        Metrics metrics = new Metrics();
        predictor.setMetrics(metrics);
        Input input = new Input();
        input.addProperty("Content-Type", "text/csv; charset=ISO-8859-1");
        input.add(
                "size,kind,count,site\n11.5,,2,Bodø\n1.5,large,900,Oslo\n"
                        .getBytes(StandardCharsets.ISO_8859_1));
        Output output = predictor.predict(input);
        assertTrue(
                new String(output.getData().getAsBytes(), StandardCharsets.ISO_8859_1)
                        .contains("large,2,Bodø"));
        assertTrue(
                output.getProperty("X-MLVamp-Warning", "").contains("lacks the label"),
                output.getProperties().toString());
        assertEquals("true", output.getProperty("X-MLVamp-Poor-Fit", ""));
        assertEquals(2, metrics.latestMetric("MLVampRows").getValue());
    }

    private void checkServing() throws Exception {
        Criteria<Input, Output> criteria =
                Criteria.builder()
                        .setTypes(Input.class, Output.class)
                        .optModelPath(folder.resolve("m.onnx"))
                        .optEngine("MLVamp")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .build();
        try (ZooModel<Input, Output> model = criteria.loadModel();
                Predictor<Input, Output> predictor = model.newPredictor()) {
            List<Input> inputs =
                    Stream.of(
                                    "size,kind,count,site\n11.5,,2,Oslo\n",
                                    "{\"instances\": [{\"who\": \"p\", \"size\": 11.5, \"kind\":"
                                            + " null, \"count\": 2, \"site\": null}]}",
                                    "{\"size\": 1}",
                                    "size\n1\n")
                            .map(
                                    body -> {
                                        Input input = new Input();
                                        input.add(body);
                                        return input;
                                    })
                            .toList();
            List<Output> outputs = predictor.batchPredict(inputs);
            assertEquals(
                    "size,kind,count,site\n11.5,large,2,Oslo\n",
                    outputs.get(0).getData().getAsString());
            String json = outputs.get(1).getData().getAsString();
            assertTrue(
                    json.contains(
                            "{\"who\":\"p\",\"size\":11.5,\"kind\":\"large\",\"count\":2,\"site\":\"Oslo\"}"),
                    json);
            for (Output refusal : outputs.subList(2, 4)) {
                assertEquals(400, refusal.getCode());
                assertTrue(refusal.getData().getAsString().contains("needs the column"));
            }
            checkCsvIsSolvedLikeAnyRequest(predictor);
        }
    }
}
