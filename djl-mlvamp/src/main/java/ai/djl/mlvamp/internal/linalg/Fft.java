package ai.djl.mlvamp.internal.linalg;

import java.io.Serializable;
import org.jtransforms.fft.DoubleFFT_1D;
import org.jtransforms.utils.CommonUtils;

/**
 * The unscaled two-dimensional transform, on the calling thread. JTransforms' own would hand large
 * images to a pool of threads that keeps the JVM alive for a minute.
 */
final class Fft implements Serializable {
    private static final long serialVersionUID = 1L;

    /** Past this length, JTransforms' one-dimensional transform may use the pool too. */
    private static final int LONGEST_UNTHREADED = 1024;

    private final int height;
    private final int width;
    private final transient DoubleFFT_1D alongRows;
    private final transient DoubleFFT_1D alongColumns;

    Fft(int height, int width) {
        if (Math.max(height, width) > LONGEST_UNTHREADED) {
            // These hold for the whole JVM, so they are left alone where that is possible.
            CommonUtils.setThreadsBeginN_1D_FFT_2Threads(Long.MAX_VALUE);
            CommonUtils.setThreadsBeginN_1D_FFT_4Threads(Long.MAX_VALUE);
        }
        this.height = height;
        this.width = width;
        alongRows = new DoubleFFT_1D(width);
        alongColumns = new DoubleFFT_1D(height);
    }

    /** Transforms planes of complex values in place, or applies the conjugate transform. */
    void transform(double[] planes, boolean forwards) {
        for (int start = 0; start < planes.length; start += 2 * width) {
            run(alongRows, planes, start, forwards);
        }
        double[] column = new double[2 * height];
        for (int plane = 0; plane < planes.length; plane += 2 * width * height) {
            for (int top = plane; top < plane + 2 * width; top += 2) {
                for (int i = 0; i < height; i++) {
                    column[2 * i] = planes[top + 2 * i * width];
                    column[2 * i + 1] = planes[top + 2 * i * width + 1];
                }
                run(alongColumns, column, 0, forwards);
                for (int i = 0; i < height; i++) {
                    planes[top + 2 * i * width] = column[2 * i];
                    planes[top + 2 * i * width + 1] = column[2 * i + 1];
                }
            }
        }
    }

    private static void run(DoubleFFT_1D plan, double[] values, int start, boolean forwards) {
        if (forwards) {
            plan.complexForward(values, start);
        } else {
            plan.complexInverse(values, start, false);
        }
    }

    private Object readResolve() {
        return new Fft(height, width);
    }
}
