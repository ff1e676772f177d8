package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.mlvamp.model.Prior;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.TensorShapeProto;
import ai.onnx.proto.OnnxMl.ValueInfoProto;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** Builds the ONNX model of one generator, in opset 13. */
public final class OnnxWriter {

    /** The metadata entry that gives the version of a file that we wrote. */
    static final String VERSION_KEY = "mlvamp.format";

    /** The newest version. */
    static final int VERSION = 5;

    static final String LATENT = "latent";
    static final String CONDITION = "condition";
    static final String LOG_VARIANCE = "log_variance";

    private static final int OPSET = 13;
    private static final int IR_VERSION = 8;

    private final OnnxNodes out = new OnnxNodes();

    /** Returns the model. */
    public ModelProto model(Generator generator) {
        Optional<Dataflow> dataflow =
                generator.graph().map(graph -> CompiledGraph.of(graph).dataflow());
        List<Layer> layers = dataflow.isPresent() ? List.of() : generator.layers();
        Prior prior = generator.prior();
        boolean noisy =
                layers.stream()
                        .anyMatch(
                                layer ->
                                        layer.linear().noiseStd() + layer.activationNoiseStd() > 0);
        if (noisy || (prior instanceof MixturePrior && !prior.equals(Prior.standardNormal()))) {
            throw new IllegalArgumentException(
                    "ONNX holds no stage noise, and no prior but a Gaussian or a mixture of them;"
                            + " export the plain generator, and set those when you invert");
        }
        out.graph.addInput(batched(LATENT, generator.latentSize()));
        if (generator.conditionSize() > 0) {
            out.graph.addInput(batched(CONDITION, generator.conditionSize()));
        }
        if (dataflow.isPresent()) {
            DataflowWriter writer = new DataflowWriter(out, dataflow.get());
            String preactivation =
                    out.reshape(writer.batched(dataflow.get().output()), generator.outputSize());
            signal(out.activation(preactivation, generator.outputActivation(), 0), generator);
            dataflow.get()
                    .logVariance()
                    .ifPresent(head -> output(LOG_VARIANCE, writer.batched(head), generator));
        } else {
            signal(chain(layers), generator);
        }
        ModelProto.Builder model = wrap(out.graph, OPSET).setProducerName("djl-mlvamp");
        Map<String, String> metadata = StoredCalibration.metadata(generator);
        metadata.put(VERSION_KEY, String.valueOf(version(generator, metadata.keySet())));
        metadata.forEach(
                (key, value) -> model.addMetadataPropsBuilder().setKey(key).setValue(value));
        return model.build();
    }

    /**
     * Returns the oldest version that holds a generator and the keys of its metadata. Version 1 is
     * a plain dense chain. Version 2 adds graphs, log variances and calibration; 3 the kind of the
     * data, mixture priors, the maps of columns and factors on variances; 4 the origins, units and
     * screens of columns, the forms of a series, and the mark of a ridge; and 5 the mark of an
     * uneven residual.
     */
    private static int version(Generator generator, Set<String> keys) {
        String prefix = StoredCalibration.PREFIX;
        if (keys.contains(prefix + "uneven")) {
            return VERSION;
        }
        if (Stream.of(prefix + "schema", "mlvamp.series.forms", "mlvamp.ridge")
                .anyMatch(keys::contains)) {
            return 4;
        }
        boolean newParts =
                Stream.of("mixture", "marginals", "gaps", "sensor", "windows")
                        .anyMatch(part -> keys.contains(prefix + part));
        if (newParts || keys.contains("normalize") || keys.contains(StoredCalibration.DATA_KEY)) {
            return 3;
        }
        boolean calibrated = keys.stream().anyMatch(key -> key.startsWith(prefix));
        return calibrated || generator.graph().isPresent() ? 2 : 1;
    }

    static ModelProto.Builder wrap(GraphProto.Builder graph, long opset) {
        ModelProto.Builder model = ModelProto.newBuilder().setIrVersion(IR_VERSION).setGraph(graph);
        model.addOpsetImportBuilder().setDomain("").setVersion(opset);
        return model;
    }

    /** Returns a float input or output of no stated shape. */
    static ValueInfoProto.Builder port(String name) {
        ValueInfoProto.Builder port = ValueInfoProto.newBuilder().setName(name);
        port.getTypeBuilder().getTensorTypeBuilder().setElemType(OnnxTensors.FLOAT);
        return port;
    }

    private static ValueInfoProto batched(String name, int... sizes) {
        ValueInfoProto.Builder port = port(name);
        TensorShapeProto.Builder shape =
                port.getTypeBuilder().getTensorTypeBuilder().getShapeBuilder();
        shape.addDimBuilder().setDimParam("batch");
        Arrays.stream(sizes).forEach(size -> shape.addDimBuilder().setDimValue(size));
        return port.build();
    }

    private String chain(List<Layer> layers) {
        String x = LATENT;
        for (Layer layer : layers) {
            LinearStage stage = layer.linear();
            String weights = out.tensor(stage.weights(), stage.outputs(), stage.inputs());
            x = out.gemm(x, weights, out.list(stage.bias()));
            if (stage.conditionSize() > 0) {
                weights =
                        out.tensor(
                                stage.conditionWeights(), stage.outputs(), stage.conditionSize());
                x = out.gemm(CONDITION, weights, x);
            }
            x = out.activation(x, layer.activation(), 0);
        }
        return x;
    }

    private void signal(String activated, Generator generator) {
        int size = generator.outputSize();
        boolean plain =
                Arrays.equals(generator.outputScale(), Vectors.filled(size, 1))
                        && Arrays.equals(generator.outputShift(), new float[size]);
        String signal = activated;
        if (!plain) {
            signal = out.node("Mul", signal, out.list(generator.outputScale()));
            signal = out.node("Add", signal, out.list(generator.outputShift()));
        }
        output("signal", signal, generator);
    }

    private void output(String name, String x, Generator generator) {
        int[] shape =
                Arrays.stream(generator.outputShape().getShape())
                        .mapToInt(Math::toIntExact)
                        .toArray();
        out.named(name, OnnxNodes.proto("Reshape", Map.of(), x, out.batchShape(shape)));
        out.graph.addOutput(batched(name, shape));
    }
}
