package ai.djl.mlvamp.internal.linalg;

import ai.djl.mlvamp.internal.linalg.Convolution.Extent;
import java.util.Arrays;

/**
 * Moves values between an image and the patches of one line of a convolution's grid.
 *
 * <p>Every line has the same pattern of offsets from its origin, which is where its first row of
 * taps starts in the image. A row above or below the image gives an index outside the array.
 */
sealed interface Patches {
    /** Below this length, a call to copy a run costs more than the run. */
    int SHORT_RUN = 16;

    static Patches of(Extent image, int width, Footprint down, Footprint across, int groups) {
        return groups == 1
                        && across.dilation() == 1
                        && across.kernel() * image.channels() >= SHORT_RUN
                ? new ByRun(image, width, down, across)
                : new ByValue(image, width, down, across, image.channels() / groups);
    }

    /** Copies a line's patches out of an image. */
    void gather(float[] pixels, int origin, float[] patches);

    /** Adds a line's patches back into an image, given spare room of the image's size. */
    void scatter(float[] patches, float[] pixels, int origin, float[] spare);

    /** One value at a time, which suits any window. */
    final class ByValue implements Patches {
        /** Negative from any origin. */
        private static final int OUTSIDE = Integer.MIN_VALUE / 2;

        private final int size;
        private final int[] offsets;

        ByValue(Extent image, int width, Footprint down, Footprint across, int depth) {
            size = image.size();
            int patch = down.kernel() * across.kernel() * depth;
            offsets = new int[width * patch];
            for (int k = 0; k < offsets.length; k++) {
                int tap = k % patch / depth;
                int row = tap / across.kernel() * down.dilation();
                int column =
                        k / patch * across.stride()
                                - across.padBefore()
                                + tap % across.kernel() * across.dilation();
                offsets[k] =
                        column < 0 || column >= image.width()
                                ? OUTSIDE
                                : (row * image.width() + column) * image.channels() + k % depth;
            }
        }

        @Override
        public void gather(float[] pixels, int origin, float[] patches) {
            for (int k = 0; k < offsets.length; k++) {
                int source = origin + offsets[k];
                patches[k] = source >= 0 && source < size ? pixels[source] : 0;
            }
        }

        @Override
        public void scatter(float[] patches, float[] pixels, int origin, float[] spare) {
            for (int k = 0; k < offsets.length; k++) {
                int source = origin + offsets[k];
                if (source >= 0 && source < size) {
                    pixels[source] += patches[k];
                }
            }
        }
    }

    /** A row of taps at a time, where those lie side by side in the image. */
    final class ByRun implements Patches {
        private final int size;
        private final int rows;
        private final int rowStep;
        private final int reach;
        private final int span;

        /** Patches this many positions apart do not overlap. */
        private final int apart;

        // For each position: where its run starts in the image's row and in its own row of taps,
        // and how many values lie inside the image.
        private final int[] starts;
        private final int[] skipped;
        private final int[] lengths;

        private final float[] zeros;

        ByRun(Extent image, int width, Footprint down, Footprint across) {
            int channels = image.channels();
            size = image.size();
            rows = down.kernel();
            rowStep = down.dilation() * image.width() * channels;
            reach = (rows - 1) * rowStep + image.width() * channels;
            span = across.kernel() * channels;
            apart = Math.min(width, (across.kernel() + across.stride() - 1) / across.stride());
            starts = new int[width];
            skipped = new int[width];
            lengths = new int[width];
            zeros = new float[span];
            for (int x = 0; x < width; x++) {
                int left = x * across.stride() - across.padBefore();
                int first = Math.max(left, 0);
                int end = Math.min(left + across.kernel(), image.width());
                if (first < end) {
                    starts[x] = first * channels;
                    skipped[x] = (first - left) * channels;
                    lengths[x] = (end - first) * channels;
                }
            }
        }

        @Override
        public void gather(float[] pixels, int origin, float[] patches) {
            for (int y = 0; y < rows; y++) {
                int row = origin + y * rowStep;
                boolean inside = row >= 0 && row < size;
                for (int x = 0; x < starts.length; x++) {
                    int to = (x * rows + y) * span;
                    if (!inside || lengths[x] < span) {
                        System.arraycopy(zeros, 0, patches, to, span);
                    }
                    if (inside) {
                        System.arraycopy(
                                pixels, row + starts[x], patches, to + skipped[x], lengths[x]);
                    }
                }
            }
        }

        /**
         * Java 17 vectorises a sum only of arrays at the same index. So patches that do not overlap
         * are first copied to their places in the spare image.
         */
        @Override
        public void scatter(float[] patches, float[] pixels, int origin, float[] spare) {
            int low = Math.max(origin, 0);
            int high = Math.min(origin + reach, size);
            for (int first = 0; first < apart && low < high; first++) {
                Arrays.fill(spare, low, high, 0);
                for (int y = 0; y < rows; y++) {
                    int row = origin + y * rowStep;
                    for (int x = first; row >= 0 && row < size && x < starts.length; x += apart) {
                        int from = (x * rows + y) * span + skipped[x];
                        System.arraycopy(patches, from, spare, row + starts[x], lengths[x]);
                    }
                }
                add(pixels, spare, low, high);
            }
        }

        private static void add(float[] sum, float[] terms, int low, int high) {
            for (int i = low; i < high; i++) {
                sum[i] += terms[i];
            }
        }
    }
}
