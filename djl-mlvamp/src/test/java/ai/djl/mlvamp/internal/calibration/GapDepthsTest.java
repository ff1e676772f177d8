package ai.djl.mlvamp.internal.calibration;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.measure.ImageShape;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GapDepthsTest {
    private static final int HEIGHT = 9;
    private static final int WIDTH = 14;

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aDepthIsTheDistanceToTheNearestObservedValueOfItsChannel(boolean interleaved) {
        ImageShape shape = new ImageShape(HEIGHT, WIDTH, 3, interleaved);
        Random random = new Random(0);
        boolean[] seen = new boolean[3 * HEIGHT * WIDTH];
        for (int i = 0; i < seen.length; i++) {
            seen[i] = random.nextDouble() < 0.04;
        }
        int[] depths = shape.depths(seen);
        for (int n = 0; n < seen.length; n++) {
            int channel = n / (HEIGHT * WIDTH);
            int y = n / WIDTH % HEIGHT;
            int x = n % WIDTH;
            int nearest = WIDTH;
            for (int other = 0; other < HEIGHT * WIDTH; other++) {
                if (seen[shape.index(other / WIDTH, other % WIDTH, channel)]) {
                    nearest =
                            Math.min(
                                    nearest,
                                    Math.max(
                                            Math.abs(other / WIDTH - y),
                                            Math.abs(other % WIDTH - x)));
                }
            }
            assertEquals(nearest, depths[shape.index(y, x, channel)]);
        }
    }
}
