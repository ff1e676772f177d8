package ai.djl.mlvamp.measure;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.testing.Networks;
import java.util.Random;
import org.junit.jupiter.api.Test;

class OperatorTest {

    private static final float[] IMAGE = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};

    /** The expected values are from scipy.ndimage.convolve with mode "reflect". */
    @Test
    void blurIsAConvolutionWithMirroredEdges() {
        Operator blur = Operator.blur(ImageShape.grey(3, 4), new float[][] {{1, 2, 0}, {0, 0, -3}});
        assertArrayEquals(
                new float[] {13, 16, 16, 15, 13, 16, 16, 15, 1, 4, 4, 3}, blur.apply(IMAGE));
    }

    @Test
    void downsamplingAveragesEachChannelInEitherLayout() {
        assertArrayEquals(
                new float[] {2.5f, 6.5f, 10.5f},
                Operator.downsample(new ImageShape(2, 2, 3, false), 2).apply(IMAGE));
        assertArrayEquals(
                new float[] {5.5f, 6.5f, 7.5f},
                Operator.downsample(new ImageShape(2, 2, 3, true), 2).apply(IMAGE));
    }

    @Test
    void compositionAndRowsAgreeWithApplying() {
        Operator blur = Operator.blur(ImageShape.grey(3, 4), new float[][] {{0.2f, 0.5f, 0.3f}});
        Operator mix = Operator.matrix(Networks.matrix(new Random(1), 5, 12));
        assertArrayEquals(mix.apply(blur.apply(IMAGE)), blur.then(mix).apply(IMAGE), 1e-5f);
        assertEquals(blur.apply(IMAGE)[4], Vectors.dot(blur.row(4), IMAGE), 1e-5);
    }
}
