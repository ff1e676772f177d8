package ai.djl.mlvamp.importer.internal.torch;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Writes PyTorch's recurrent layers and cells as ONNX's, with a node for each layer and direction.
 */
final class TorchRecurrence {

    private static final Map<String, String> TYPES =
            Map.of("lstm", "LSTM", "gru", "GRU", "rnn_tanh", "RNN", "rnn_relu", "RNN");

    private final TorchCall c;
    private final String type;

    /** The first hidden state, and an LSTM's first cell state. */
    private final List<String> states;

    private TorchRecurrence(TorchCall c, String type) {
        this.c = c;
        this.type = type;
        states =
                c.argument(1, "hx") instanceof Py both
                        ? List.of(c.name(both.item(0)), c.name(both.item(1)))
                        : List.of(c.tensor(1));
    }

    /** Returns the result's name, or an empty string if the operator is none of these. */
    static String emit(TorchCall c) {
        String type = TYPES.get(c.operator().replaceFirst("_cell$", ""));
        if (type == null) {
            return "";
        }
        TorchRecurrence recurrence = new TorchRecurrence(c, type);
        return c.operator().endsWith("_cell") ? recurrence.cell() : recurrence.layers();
    }

    /** Returns the number of axes of a batch for one of PyTorch's recurrent modules, or else 0. */
    static long batchedRank(Py module) {
        if (!module.name.startsWith("__torch__.torch.nn.modules.rnn.")) {
            return 0;
        }
        return module.name.endsWith("Cell") ? 2 : 3;
    }

    /** A cell is a layer that runs for one step. */
    private String cell() {
        List<String> first = states.stream().map(this::unsqueezed).toList();
        List<String> weights = Stream.of(2, 3, 4, 5).map(c::tensor).toList();
        List<String> results = run(unsqueezed(c.tensor(0)), first, weights, false);
        String[] last =
                results.stream().skip(1).map(state -> squeezed(state, 0)).toArray(String[]::new);
        return last.length == 1 ? last[0] : c.emit(TorchMoves.RESULTS, last);
    }

    private String layers() {
        // The overload for packed sequences takes their lengths first, and so has a list here.
        if (!(c.argument(3, "has_biases") instanceof Boolean biased)) {
            return "";
        }
        List<String> weights = List.of(c.tensors(2, "params"));
        int each = biased ? 4 : 2;
        int directions = c.number(7, "bidirectional", 0) == 0 ? 1 : 2;
        if (weights.isEmpty()
                || weights.size() != c.number(4, "num_layers", 1) * directions * each) {
            return "";
        }
        double dropout = c.number(5, "dropout", 0) * c.number(6, "train", 0);
        List<List<String>> runs = new ArrayList<>();
        String x = swappedIfBatchFirst(c.tensor(0));
        while (runs.size() * each < weights.size()) {
            String input = runs.isEmpty() ? x : c.emit("Dropout", Map.of("training", dropout), x);
            String[] outputs = new String[directions];
            for (int d = 0; d < directions; d++) {
                String row = c.name(Py.sequence(List.of((long) runs.size())));
                List<String> first =
                        states.stream().map(all -> c.emit("Gather", all, row)).toList();
                List<String> own = weights.subList(runs.size() * each, (runs.size() + 1) * each);
                List<String> results = run(input, first, own, d == 1);
                runs.add(results);
                outputs[d] = squeezed(results.get(0), 1);
            }
            x = c.emit("Concat", Map.of("axis", 2), outputs);
        }
        String[] results = new String[1 + states.size()];
        results[0] = swappedIfBatchFirst(x);
        for (int k = 1; k < results.length; k++) {
            int state = k;
            results[k] =
                    c.emit(
                            "Concat",
                            runs.stream().map(run -> run.get(state)).toArray(String[]::new));
        }
        return c.emit(TorchMoves.RESULTS, results);
    }

    /** The weights are those of the input and of the state, and then any biases of the two. */
    private List<String> run(String x, List<String> first, List<String> weights, boolean reverse) {
        boolean biased = weights.size() > 2 && !weights.get(2).isEmpty();
        String bias = biased ? unsqueezed(c.emit("Concat", weights.get(2), weights.get(3))) : "";
        Map<String, Object> attributes =
                new HashMap<>(Map.of("linear_before_reset", 1, "torch.gates", 1));
        attributes.put("direction", reverse ? "reverse" : "forward");
        attributes.put("activations", c.operator().startsWith("rnn_relu") ? "Relu" : "");
        String ofInput = unsqueezed(weights.get(0));
        String ofState = unsqueezed(weights.get(1));
        List<String> operands = new ArrayList<>(List.of(x, ofInput, ofState, bias, ""));
        operands.addAll(first);
        return c.emit(1 + first.size(), type, attributes, operands.toArray(String[]::new));
    }

    private String swappedIfBatchFirst(String x) {
        return c.number(8, "batch_first", 0) == 0 ? x : c.emit("torch.transpose", x);
    }

    private String unsqueezed(String x) {
        return c.emit("Unsqueeze", Map.of("axes", 0), x);
    }

    private String squeezed(String x, int axis) {
        return c.emit("Squeeze", Map.of("axes", axis), x);
    }
}
