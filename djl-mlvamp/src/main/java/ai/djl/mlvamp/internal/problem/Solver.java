package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.likelihood.Observation;
import java.util.List;

/** One route's way to a posterior. One object serves one thread, and keeps its work arrays. */
public interface Solver {

    /** Solves a batch, which is not empty, and returns an inference for each row. */
    List<Inference> infer(List<Observation> rows, Settings settings);
}
