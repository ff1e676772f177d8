package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.engine.Engine;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnxruntime.OnnxTensor;
import ai.onnxruntime.OnnxValue;
import ai.onnxruntime.OrtEnvironment;
import ai.onnxruntime.OrtException;
import ai.onnxruntime.OrtLoggingLevel;
import ai.onnxruntime.OrtSession;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;

/** Runs an excerpt in ONNX Runtime. This is the only class that needs it on the class path. */
record RuntimeCheck(ModelProto excerpt, long batch) implements Lowered.Original {
    private static final String ENGINE = "OnnxRuntime";

    @Override
    public float[] run(List<List<Tensor>> batches) throws IOException {
        startEngineFirst();
        try (OrtSession.SessionOptions options = new OrtSession.SessionOptions()) {
            options.setOptimizationLevel(OrtSession.SessionOptions.OptLevel.NO_OPT);
            options.setIntraOpNumThreads(1);
            options.setCPUArenaAllocator(false);
            options.setSessionLogLevel(OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL);
            OrtEnvironment environment = OrtEnvironment.getEnvironment();
            List<FloatBuffer> rows = new ArrayList<>();
            try (OrtSession session = environment.createSession(excerpt.toByteArray(), options)) {
                for (List<Tensor> inputs : batches) {
                    addFirstRows(session, inputs, rows);
                }
            }
            FloatBuffer all =
                    FloatBuffer.allocate(rows.stream().mapToInt(FloatBuffer::limit).sum());
            rows.forEach(all::put);
            return all.array();
        } catch (OrtException | LinkageError e) {
            throw new IOException(String.valueOf(e.getMessage()).lines().findFirst().orElse(""), e);
        }
    }

    /** DJL's engine can never start once someone else has made the runtime's one environment. */
    private static void startEngineFirst() {
        try {
            if (Engine.hasEngine(ENGINE)) {
                Engine.getEngine(ENGINE);
            }
        } catch (LinkageError e) {
            LoggerFactory.getLogger(RuntimeCheck.class).debug("DJL's engine did not start", e);
        }
    }

    private void addFirstRows(OrtSession session, List<Tensor> inputs, List<FloatBuffer> rows)
            throws OrtException {
        OrtEnvironment environment = OrtEnvironment.getEnvironment();
        Map<String, OnnxTensor> feeds = new HashMap<>();
        try {
            for (Tensor input : inputs) {
                FloatBuffer values = FloatBuffer.wrap(input.values());
                feeds.put(
                        Excerpt.INPUT + feeds.size(),
                        OnnxTensor.createTensor(environment, values, input.shape()));
            }
            try (OrtSession.Result result = session.run(feeds)) {
                for (int i = 0; i < result.size(); i++) {
                    FloatBuffer all = ((OnnxTensor) result.get(i)).getFloatBuffer();
                    rows.add(all.limit(all.limit() / (int) batch));
                }
            }
        } finally {
            OnnxValue.close(feeds);
        }
    }
}
