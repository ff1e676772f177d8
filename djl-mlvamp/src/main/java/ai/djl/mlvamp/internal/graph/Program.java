package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.LinearMap;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Steps that take a latent and its labels to an output. Each fills one slot. Immutable. */
public final class Program {
    /** The slot of the latent. */
    public static final int LATENT = 0;

    /** The slot of the labels. */
    public static final int LABELS = 1;

    final List<Step> steps;

    private Program(List<Step> steps) {
        this.steps = List.copyOf(steps);
    }

    /** Returns the number of values in the output, which the last step gives. */
    public int outputs() {
        return steps.get(steps.size() - 1).kernel.outputs();
    }

    /** Returns the number of values that one sample's forward pass gives. */
    public long values() {
        return steps.stream().mapToLong(step -> step.kernel.outputs()).sum();
    }

    /** Returns about how many multiply-adds one sample's forward pass costs. */
    public long work() {
        long work = values();
        for (Step step : steps) {
            work += step.kernel instanceof Kernels.Linear linear ? linear.map().work() : 0;
        }
        return work;
    }

    /** Appends steps. Each method takes slots, and returns the slot of its result. */
    public static final class Builder {
        private final List<Step> steps = new ArrayList<>();

        /** Starts a program of inputs of the given sizes. */
        public Builder(int latentSize, int conditionSize) {
            steps.add(new Step(new Kernels.Sum(latentSize), new int[0], true));
            steps.add(new Step(new Kernels.Sum(conditionSize), new int[0], false));
        }

        /** Applies a linear map. */
        public int linear(LinearMap map, int slot) {
            return add(new Kernels.Linear(map), slot);
        }

        /** Adds slots of one size, or copies one. */
        public int sum(int... slots) {
            return add(new Kernels.Sum(size(slots[0])), slots);
        }

        /** Lays slots end to end. */
        public int join(int... slots) {
            return add(new Kernels.Join(Arrays.stream(slots).mapToObj(this::size).toList()), slots);
        }

        /** Multiplies by constants, in place if it can: nothing else may read the slot. */
        public int scale(int slot, float[] factors) {
            int open = open(slot);
            steps.get(open).multiplyBy(factors);
            return open;
        }

        /** Adds constants, in place if it can: nothing else may read the slot. */
        public int shift(int slot, float[] terms) {
            int open = open(slot);
            steps.get(open).add(terms);
            return open;
        }

        /** Applies a curve, in place if it can: nothing else may read the slot. */
        public int bend(int slot, Curve curve) {
            int open = open(slot);
            steps.get(open).bend(curve);
            return open;
        }

        /** Returns the program whose output is a slot. */
        public Program build(int output) {
            if (output <= LABELS || output < steps.size() - 1) {
                sum(output);
            }
            return new Program(steps);
        }

        int add(Kernel kernel, int... slots) {
            steps.add(
                    new Step(
                            kernel,
                            slots,
                            Arrays.stream(slots).anyMatch(slot -> steps.get(slot).varies)));
            return steps.size() - 1;
        }

        int size(int slot) {
            return steps.get(slot).kernel.outputs();
        }

        private int open(int slot) {
            return slot <= LABELS || steps.get(slot).isCurved() ? sum(slot) : slot;
        }
    }
}
