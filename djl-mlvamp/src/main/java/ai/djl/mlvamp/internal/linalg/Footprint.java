package ai.djl.mlvamp.internal.linalg;

/**
 * How a kernel slides along one axis. A transposed convolution's output padding is subtracted from
 * {@code padAfter}, which may so be negative.
 */
public record Footprint(int kernel, int stride, int dilation, int padBefore, int padAfter) {
    /** The window of an axis that the kernel does not span. */
    public static final Footprint POINT = new Footprint(1, 1, 1, 0, 0);

    private static final int MOST = 1 << 16;

    /** Checks the sizes. */
    public Footprint {
        Checks.between("A kernel's size", kernel, 1, MOST);
        Checks.between("A stride", stride, 1, MOST);
        Checks.between("A dilation", dilation, 1, MOST / kernel);
        Checks.between("Padding", padBefore, -MOST, MOST);
        Checks.between("Padding", padAfter, -MOST, MOST);
    }

    /** Returns the length of the result, which is below 1 if the kernel does not fit. */
    public long resultLength(long length, boolean transposed) {
        return transposed
                ? (length - 1) * stride + reach() + 1 - padBefore - padAfter
                : Math.floorDiv(length + padBefore + padAfter - reach() - 1, stride) + 1;
    }

    /** At stride 1, a convolution is a transposed one with the mirrored kernel and this window. */
    Footprint mirrored() {
        return new Footprint(kernel, 1, dilation, reach() - padBefore, reach() - padAfter);
    }

    /** Returns the window of this kernel's first taps. */
    Footprint withKernel(int taps) {
        return new Footprint(taps, stride, dilation, padBefore, padAfter);
    }

    /** Returns the window that covers some successive positions, and moves on by as many. */
    Footprint folded(int positions) {
        return new Footprint(
                kernel + (positions - 1) * stride,
                positions * stride,
                dilation,
                padBefore,
                padAfter);
    }

    private int reach() {
        return dilation * (kernel - 1);
    }
}
