package ai.djl.mlvamp.internal.linalg;

import java.util.List;
import java.util.stream.Stream;

/** One map and then another. Their product is never formed. */
public record Composition(OperatorMap first, OperatorMap second) implements OperatorMap {
    @Override
    public int inputs() {
        return first.inputs();
    }

    @Override
    public int outputs() {
        return second.outputs();
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        float[][] middle = middle(rows);
        first.apply(x, middle, rows, workspace);
        second.apply(middle, y, rows, workspace);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        float[][] middle = middle(rows);
        second.adjoint(y, middle, rows, workspace);
        first.adjoint(middle, x, rows, workspace);
    }

    @Override
    public List<Variant> variants() {
        return first.variants().stream()
                .map(own -> new Variant(new Composition(own.map(), second), own.advice()))
                .toList();
    }

    @Override
    public List<OperatorMap> rivals() {
        return first.rivals().stream()
                .<OperatorMap>map(rival -> new Composition(rival, second))
                .toList();
    }

    @Override
    public long work() {
        return first.work() + second.work();
    }

    @Override
    public OperatorMap firstRows(int count) {
        return new Composition(first, second.firstRows(count));
    }

    @Override
    public OperatorMap lastStep() {
        return second.lastStep();
    }

    @Override
    public void verify() {
        first.verify();
        second.verify();
    }

    @Override
    public List<String> warnings(float[] observed, Verdict fit) {
        return Stream.concat(
                        first.warnings(new float[0], fit).stream(),
                        second.warnings(observed, fit).stream())
                .toList();
    }

    private float[][] middle(int rows) {
        return new float[rows][first.outputs()];
    }
}
