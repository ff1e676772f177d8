package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.util.JsonUtils;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The files that make_fixtures.py and make_current.py wrote, and what each should give. */
final class Fixtures {

    static final Path FOLDER = Path.of("src/test/resources/fixtures");

    private Fixtures() {}

    record Case(
            String file,
            Map<String, String> options,
            boolean checked,
            float tolerance,
            float relative,
            String warns,
            float[][] latent,
            float[][] condition,
            float[][] signal,
            List<String> words) {

        Path path() {
            return FOLDER.resolve(file);
        }

        Generator loadUnchecked() throws IOException, MalformedModelException {
            Map<String, String> quick = new HashMap<>(options);
            quick.put("verify", "false");
            return ModelImporter.load(path(), quick).generator();
        }

        void assertReproducedBy(Generator generator) {
            for (int r = 0; r < latent.length; r++) {
                FloatBuffer ours =
                        FloatBuffer.allocate(signal[r].length)
                                .put(generator.generate(latent[r], condition[r]));
                if (options.containsKey("logVariance")) {
                    ours.put(
                            generator.graph().orElseThrow().apply(latent[r], condition[r]),
                            generator.outputSize(),
                            generator.outputSize());
                }
                assertFalse(ours.hasRemaining(), toString());
                for (int i = 0; i < signal[r].length; i++) {
                    assertEquals(
                            signal[r][i],
                            ours.get(i),
                            tolerance + relative * Math.abs(signal[r][i]),
                            this::toString);
                }
            }
        }

        @Override
        public String toString() {
            return file + " " + options;
        }
    }

    static List<Case> all() throws IOException {
        List<Case> cases = new ArrayList<>();
        for (String list : List.of("cases.json", "../current/cases.json")) {
            cases.addAll(
                    List.of(
                            JsonUtils.GSON.fromJson(
                                    Files.readString(FOLDER.resolve(list)), Case[].class)));
        }
        return cases;
    }

    static List<Case> accepted() throws IOException {
        return all().stream().filter(c -> c.words() == null).toList();
    }

    static List<Case> refused() throws IOException {
        return all().stream().filter(c -> c.words() != null).toList();
    }

    static Case named(String file) throws IOException {
        return accepted().stream().filter(c -> c.file().equals(file)).findFirst().orElseThrow();
    }
}
