package ai.djl.mlvamp.measure;

/** What a blur takes to lie beyond an image's edges, named as in SciPy. A row is a b c d. */
public enum Edges {
    /** b a | a b c d | d c: SciPy's default, and ours. */
    REFLECT,
    /** c b | a b c d | c b: OpenCV's default, and PyTorch's "reflect". */
    MIRROR,
    /** a a | a b c d | d d. */
    NEAREST,
    /** c d | a b c d | a b, as when the blur was done by Fourier transforms. */
    WRAP,
    /** Zeros, as in a convolutional layer. */
    CONSTANT
}
