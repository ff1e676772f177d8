package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.engine.Engine;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.importer.internal.lower.Verification;
import ai.onnxruntime.OnnxTensor;
import ai.onnxruntime.OnnxValue;
import ai.onnxruntime.OrtEnvironment;
import ai.onnxruntime.OrtException;
import ai.onnxruntime.OrtLoggingLevel;
import ai.onnxruntime.OrtSession;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;

/** Runs an excerpt in ONNX Runtime. This is the only class that needs it on the class path. */
final class RuntimeCheck {

    private static final String ENGINE = "OnnxRuntime";

    private RuntimeCheck() {}

    static Verdict run(Excerpt excerpt, Lowered lowered) {
        startEngineFirst();
        Verification verification = new Verification(lowered);
        List<float[]> outputs = new ArrayList<>();
        try (OrtSession.SessionOptions options = new OrtSession.SessionOptions()) {
            options.setOptimizationLevel(OrtSession.SessionOptions.OptLevel.NO_OPT);
            options.setIntraOpNumThreads(1);
            options.setCPUArenaAllocator(false);
            options.setSessionLogLevel(OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL);
            OrtEnvironment environment = OrtEnvironment.getEnvironment();
            try (OrtSession session =
                    environment.createSession(excerpt.model.toByteArray(), options)) {
                for (int p = 0; p < verification.inputs().size(); p++) {
                    outputs.add(
                            runOne(
                                    environment,
                                    session,
                                    lowered,
                                    verification.inputs().get(p),
                                    verification.labels().get(p)));
                }
            }
        } catch (OrtException | LinkageError e) {
            String reason = String.valueOf(e.getMessage()).lines().findFirst().orElse("");
            return Verdict.failed("ONNX Runtime cannot run the model (" + reason + ")");
        }
        Verdict verdict = verification.judge(outputs, "ONNX Runtime", excerpt.half);
        return excerpt.inlined
                ? verdict.indirect("one of the model's functions is overloaded or only partly used")
                : verdict;
    }

    /** DJL's engine can never start once someone else has made the runtime's one environment. */
    private static void startEngineFirst() {
        try {
            if (Engine.hasEngine(ENGINE)) {
                Engine.getEngine(ENGINE);
            }
        } catch (LinkageError e) {
            LoggerFactory.getLogger(RuntimeCheck.class)
                    .debug("DJL's ONNX Runtime engine did not start", e);
        }
    }

    private static float[] runOne(
            OrtEnvironment environment,
            OrtSession session,
            Lowered lowered,
            float[] input,
            float[] label)
            throws OrtException {
        Map<String, OnnxTensor> feeds = new HashMap<>();
        try {
            feeds.put(
                    Excerpt.INPUT,
                    batch(environment, input, lowered.inputShape(), (int) lowered.batch()));
            if (!lowered.cut().label().isEmpty()) {
                feeds.put(
                        Excerpt.LABEL,
                        batch(environment, label, lowered.labelShape(), (int) lowered.batch()));
            }
            try (OrtSession.Result result = session.run(feeds)) {
                FloatBuffer firstRows = FloatBuffer.allocate(0);
                for (int i = 0; i < result.size(); i++) {
                    FloatBuffer all =
                            ((OnnxTensor) result.get(Excerpt.OUTPUT + i).orElseThrow())
                                    .getFloatBuffer();
                    all.limit(all.remaining() / (int) lowered.batch());
                    firstRows =
                            FloatBuffer.allocate(firstRows.capacity() + all.limit())
                                    .put(firstRows.array())
                                    .put(all);
                }
                return firstRows.array();
            }
        } finally {
            OnnxValue.close(feeds);
        }
    }

    /** The other rows stay zero, so a model that mixes its batch shows as a mismatch. */
    private static OnnxTensor batch(
            OrtEnvironment environment, float[] sample, List<Long> sampleShape, int rows)
            throws OrtException {
        long[] shape = StoredTensor.toArray(sampleShape);
        int copies = shape.length > 0 && shape[0] == 1 ? rows : 1;
        if (copies > 1) {
            shape[0] = copies;
        }
        return OnnxTensor.createTensor(
                environment,
                FloatBuffer.wrap(Arrays.copyOf(sample, copies * sample.length)),
                shape);
    }
}
