package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.measure.ImageShape;
import java.util.Arrays;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;

/** Takes pictures from one size to another. */
public final class Resampling {

    private Resampling() {}

    /**
     * Averages the pixels under one pixel of another size, by area.
     *
     * @param visible tests each pixel of the picture, by its place
     * @param rgba receives the mean colour as it shows on black, and the least alpha
     * @return whether all were visible; if not, no part of the pixel may be trusted
     */
    public static boolean average(
            Pixels pixels, IntPredicate visible, ImageShape size, int x, int y, float[] rgba) {
        int width = pixels.width();
        int height = pixels.height();

        // In these units both grids have whole-number edges.
        long left = (long) x * width;
        long top = (long) y * height;
        double[] sum = new double[3];
        boolean all = true;
        rgba[3] = 1;
        for (long row = top / size.height(); row * size.height() < top + height; row++) {
            long tall = overlap(row * size.height(), size.height(), top, height);
            for (long column = left / size.width();
                    column * size.width() < left + width;
                    column++) {
                long area = tall * overlap(column * size.width(), size.width(), left, width);
                float[] own = pixels.at((int) column, (int) row);
                Arrays.setAll(sum, c -> sum[c] + (double) own[c] * own[3] * (double) area);
                rgba[3] = Math.min(rgba[3], own[3]);
                all &= visible.test((int) (row * width + column));
            }
        }
        for (int c = 0; c < 3; c++) {
            rgba[c] = (float) (sum[c] / width / height);
        }
        return all;
    }

    /** Sets the red, green and blue at any point among some levels, by linear interpolation. */
    public static void between(
            IntToDoubleFunction levels, ImageShape shape, double x, double y, float[] rgb) {
        double across = Math.max(0, Math.min(shape.width() - 1, x));
        double down = Math.max(0, Math.min(shape.height() - 1, y));
        Arrays.fill(rgb, 0);
        for (int row = (int) down; row <= Math.ceil(down); row++) {
            for (int column = (int) across; column <= Math.ceil(across); column++) {
                float weight =
                        (float) ((1 - Math.abs(across - column)) * (1 - Math.abs(down - row)));
                for (int c = 0; c < 3; c++) {
                    int place = shape.index(row, column, Math.min(c, shape.channels() - 1));
                    float level = (float) levels.applyAsDouble(place);
                    rgb[c] += weight * Math.max(0, Math.min(1, level));
                }
            }
        }
    }

    private static long overlap(long start, long length, long otherStart, long otherLength) {
        return Math.min(start + length, otherStart + otherLength) - Math.max(start, otherStart);
    }
}
