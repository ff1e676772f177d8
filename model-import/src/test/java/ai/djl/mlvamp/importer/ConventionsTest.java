package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.metric.Metrics;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ModelNotFoundException;
import ai.djl.repository.zoo.ZooModel;
import ai.djl.translate.BasicTranslator;
import ai.djl.translate.Batchifier;
import ai.djl.translate.Translator;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.PrintStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.zip.GZIPOutputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The engine and the factory find, load and run models as DJL's own engines do. */
class ConventionsTest {

    private final Fixtures.Case right = Fixtures.named("gan-13.onnx");
    private final Fixtures.Case wrong = Fixtures.named("act0.onnx");
    private final Fixtures.Case script = Fixtures.named("gan-traced.pt");

    @TempDir Path temporary;
    private Path folder;

    ConventionsTest() throws IOException {}

    @BeforeEach
    void start() throws IOException {
        folder = Files.createDirectory(temporary.resolve("bundle"));
        System.setProperty("DJL_CACHE_DIR", temporary.resolve("cache").toString());
    }

    @AfterEach
    void end() {
        System.clearProperty("DJL_CACHE_DIR");
    }

    private Path put(Fixtures.Case model, String name) throws IOException {
        Files.createDirectories(folder.resolve(name).getParent());
        return Files.copy(model.path(), folder.resolve(name));
    }

    private static Criteria.Builder<Measurement, Posterior> criteria(Path path, String engine) {
        return Criteria.builder()
                .setTypes(Measurement.class, Posterior.class)
                .optModelPath(path)
                .optEngine(engine)
                .optTranslatorFactory(new MlVampTranslatorFactory());
    }

    private static void assertInverts(
            Fixtures.Case model, Criteria.Builder<Measurement, Posterior> criteria)
            throws Exception {
        try (ZooModel<Measurement, Posterior> loaded =
                        criteria.optArgument("noiseStd", 1e-4)
                                .optArgument("verify", false)
                                .build()
                                .loadModel();
                var predictor = loaded.newPredictor()) {
            assertArrayEquals(
                    model.signal()[0],
                    predictor.predict(Measurement.of(model.signal()[0])).signal(),
                    0.01f);
        }
    }

    private static void assertHolds(Fixtures.Case wanted, Model model) {
        assertArrayEquals(
                wanted.signal()[0],
                ((GeneratorBlock) model.getBlock()).generator().generate(wanted.latent()[0]),
                1e-5f);
    }

    @ParameterizedTest
    @CsvSource({
        "MLVamp,v2/decoder.onnx,model.onnx,v2/decoder",
        "OnnxRuntime,v2/decoder.onnx,model.onnx,v2/decoder",
        "MLVamp,model.onnx,encoder.onnx,",
        "OnnxRuntime,model.onnx,encoder.onnx,",
        "MLVamp,bundle.onnx,model.onnx,",
        "MLVamp,inner/decoder.onnx,.hidden.onnx,",
        "MLVamp,inner/inner.onnx,inner/encoder.onnx,",
        "MLVamp,b.pth,a.pth,b",
        "MLVamp,decoder.bin,decoder.onnx,decoder.bin"
    })
    void findsTheFileThatDjlWould(String engine, String wanted, String other, String name)
            throws Exception {
        put(right, wanted);
        put(wrong, other);
        assertInverts(right, criteria(folder, engine).optModelName(name));
    }

    @Test
    void invertsTheFileThatAnotherEngineLoaded() throws Exception {
        put(wrong, "decoder.onnx");
        assertInverts(script, criteria(put(script, "decoder.pt"), "PyTorch"));
        put(right, "second.onnx");
        try (Model model = Model.newInstance("decoder", "OnnxRuntime")) {
            model.load(folder, "second");
            String message =
                    assertThrows(
                                    IllegalArgumentException.class,
                                    () ->
                                            new MlVampTranslatorFactory()
                                                    .newInstance(
                                                            Measurement.class,
                                                            Posterior.class,
                                                            model,
                                                            Map.of()))
                            .getMessage();
            assertTrue(message.contains("did not load"), message);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "decodr,",
        "generator,",
        "decodr,model.onnx",
        "v3/decoder,model.onnx",
        "generator.onnx,model.onnx"
    })
    void aMistakenNameIsRefusedWithTheNamesThereAre(String name, String sibling) throws Exception {
        put(right, "decoder.onnx");
        if (sibling != null) {
            put(wrong, sibling);
        }
        String message =
                assertThrows(
                                FileNotFoundException.class,
                                () ->
                                        criteria(folder, "MLVamp")
                                                .optModelName(name)
                                                .build()
                                                .loadModel())
                        .getMessage();
        assertTrue(message.contains(name) && message.contains("decoder.onnx"), message);
    }

    @ParameterizedTest
    @ValueSource(strings = {"decoder.onnx", "top/decoder.onnx"})
    void loadsFromArchivesAndTheClassPath(String entry) throws Exception {
        Path zip = folder.resolve("packed.zip");
        try (ZipOutputStream out = new ZipOutputStream(Files.newOutputStream(zip))) {
            out.putNextEntry(new ZipEntry(entry));
            Files.copy(right.path(), out);
        }
        Path tar = folder.resolve("packed.tar.gz");
        try (var out = new GZIPOutputStream(Files.newOutputStream(tar))) {
            out.write(tarOf(entry, Files.readAllBytes(right.path())));
        }
        assertInverts(right, criteria(zip, "MLVamp"));
        assertInverts(right, criteria(tar, "MLVamp"));
        assertThrows(
                FileNotFoundException.class,
                () -> criteria(zip, "MLVamp").optModelName("decodr").build().loadModel());
        put(right, "plain.onnx");
        Thread thread = Thread.currentThread();
        ClassLoader usual = thread.getContextClassLoader();
        try (URLClassLoader loader =
                new URLClassLoader(new URL[] {folder.toUri().toURL()}, usual)) {
            thread.setContextClassLoader(loader);
            assertInverts(right, criteria(null, "MLVamp").optModelUrls("jar:///packed.zip"));
            assertInverts(right, criteria(null, "MLVamp").optModelUrls("jar:///plain.onnx"));
        } finally {
            thread.setContextClassLoader(usual);
        }
    }

    @Test
    void aMissingPathGivesTheDocumentedExceptions() {
        Path missing = folder.resolve("missing.onnx");
        assertThrows(
                ModelNotFoundException.class,
                () -> criteria(missing, "MLVamp").build().loadModel());
        try (Model model = Model.newInstance("any", "MLVamp")) {
            assertThrows(FileNotFoundException.class, () -> model.load(missing));
        }
    }

    @Test
    void weightsInASecondFileCanBePutIntoAStream() throws Exception {
        Fixtures.Case split = Fixtures.named("../current/modern-external.onnx");
        try (Model model = Model.newInstance("any", "MLVamp")) {
            byte[] alone = Files.readAllBytes(split.path());
            String message =
                    assertThrows(
                                    MalformedModelException.class,
                                    () -> model.load(new ByteArrayInputStream(alone)))
                            .getMessage();
            assertTrue(message.contains("external_data=False"), message);
            model.load(new ByteArrayInputStream(OnnxExport.selfContained(split.path())));
            assertHolds(split, model);
        }
        Path other = Fixtures.named("../current/modern-traced.pt").path();
        assertArrayEquals(Files.readAllBytes(other), OnnxExport.selfContained(other));
    }

    @Test
    void aLoadReplacesTheGeneratorAndAFailedOneChangesNothing() throws Exception {
        Path broken = Files.writeString(folder.resolve("broken.onnx"), "no model");
        try (Model model = Model.newInstance("any", "MLVamp")) {
            model.load(put(wrong, "first.onnx"));
            assertThrows(MalformedModelException.class, () -> model.load(broken));
            assertThrows(FileNotFoundException.class, () -> model.load(folder, "third"));
            assertTrue(model.getNDManager().isOpen());
            assertHolds(wrong, model);
            put(right, "second.onnx");
            model.load(folder, "second");
            assertHolds(right, model);
            assertArrayEquals(new String[] {"broken.onnx", "first.onnx"}, model.getArtifactNames());
        }
    }

    private double noiseOf(Criteria.Builder<Measurement, Posterior> criteria) throws Exception {
        try (var model = criteria.build().loadModel();
                var predictor = model.newPredictor()) {
            return predictor.predict(Measurement.of(right.signal()[0])).noiseStd();
        }
    }

    @Test
    void optionsReachTheTranslator() throws Exception {
        put(right, "model.onnx");
        assertEquals(
                0.25,
                noiseOf(
                        criteria(folder, "MLVamp")
                                .optOption("noiseStd", "0.25")
                                .optOption("mapLocation", "true")),
                1e-6);
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () ->
                                        noiseOf(
                                                criteria(folder, "MLVamp")
                                                        .optOption("noise_std", "0.25")))
                        .getMessage()
                        .contains("'noiseStd'"));
        Files.writeString(
                folder.resolve("serving.properties"), "option.noiseStd=0.5\ntask=inpainting\n");
        assertEquals(0.5, noiseOf(criteria(folder, "MLVamp")), 1e-6);
        assertEquals(0.5, noiseOf(criteria(folder, "OnnxRuntime")), 1e-6);
        assertEquals(
                0.125, noiseOf(criteria(folder, "MLVamp").optArgument("noiseStd", 0.125)), 1e-6);
    }

    @Test
    void aGpuIsRefused() throws Exception {
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () ->
                                        criteria(right.path(), "MLVamp")
                                                .optDevice(Device.gpu())
                                                .build()
                                                .loadModel())
                        .getMessage()
                        .contains("CPU"));
        try (var model = criteria(right.path(), "MLVamp").build().loadModel()) {
            assertThrows(IllegalArgumentException.class, () -> model.newPredictor(Device.gpu()));
        }
    }

    @ParameterizedTest
    @CsvSource({
        "gan-13.onnx,MLVamp",
        "joined.onnx,MLVamp",
        "gan-13.onnx,OnnxRuntime",
        "gan-traced.pt,PyTorch"
    })
    void aWrappingTranslatorGetsTheSameResultsFromOneSolve(String file, String engine)
            throws Exception {
        Fixtures.Case c = Fixtures.named(file);
        List<Measurement> rows =
                IntStream.range(0, 3)
                        .mapToObj(
                                r -> Measurement.of(c.signal()[r]).withCondition(c.condition()[r]))
                        .toList();
        try (var model =
                criteria(c.path(), engine)
                        .optArguments(new HashMap<>(c.options()))
                        .optArgument("verify", false)
                        .build()
                        .loadModel()) {
            Translator<Measurement, Posterior> inner = model.getTranslator();
            try (var direct = model.newPredictor();
                    var stacking = model.newPredictor(new BasicTranslator<>(inner, inner));
                    var oneByOne =
                            model.newPredictor(
                                    new BasicTranslator<>(inner, inner) {
                                        @Override
                                        public Batchifier getBatchifier() {
                                            return null;
                                        }
                                    })) {
                Metrics metrics = new Metrics();
                stacking.setMetrics(metrics);
                List<Posterior> want = direct.batchPredict(rows);
                for (List<Posterior> got :
                        List.of(stacking.batchPredict(rows), oneByOne.batchPredict(rows))) {
                    assertEquals(3, got.size());
                    IntStream.range(0, 3)
                            .forEach(
                                    r ->
                                            assertArrayEquals(
                                                    want.get(r).signal(),
                                                    got.get(r).signal(),
                                                    0.01f));
                }
                assertEquals(3, metrics.latestMetric("MLVampRows").getValue());
                assertArrayEquals(
                        direct.predict(rows.get(1)).signal(),
                        stacking.predict(rows.get(1)).signal());
            }
        }
    }

    @Test
    void anUncheckedImportIsLogged() throws Exception {
        Fixtures.Case weights = Fixtures.named("state.pth");
        PrintStream usual = System.err;
        ByteArrayOutputStream log = new ByteArrayOutputStream();
        System.setErr(new PrintStream(log, true, StandardCharsets.UTF_8));
        try {
            criteria(right.path(), "MLVamp").build().loadModel().close();
            assertFalse(log.toString(StandardCharsets.UTF_8).contains("not checked"));
            criteria(weights.path(), "MLVamp")
                    .optOptions(weights.options())
                    .build()
                    .loadModel()
                    .close();
        } finally {
            System.setErr(usual);
        }
        assertTrue(log.toString(StandardCharsets.UTF_8).contains("state.pth was not checked"));
    }

    /** DJL brings Commons Compress without what its writer needs. */
    private static byte[] tarOf(String name, byte[] content) {
        ByteBuffer tar = ByteBuffer.allocate(512 * (content.length / 512 + 4));
        tar.put(0, name.getBytes(StandardCharsets.US_ASCII));
        String modeToType =
                "%07o\0%07o\0%07o\0%011o\0%011o\0        0"
                        .formatted(0x1a4, 0, 0, content.length, 0);
        tar.put(100, modeToType.getBytes(StandardCharsets.US_ASCII));
        int checksum = IntStream.range(0, 512).map(tar::get).sum();
        tar.put(148, "%06o\0".formatted(checksum).getBytes(StandardCharsets.US_ASCII));
        return tar.put(512, content).array();
    }
}
