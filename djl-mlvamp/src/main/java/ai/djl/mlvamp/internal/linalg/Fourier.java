package ai.djl.mlvamp.internal.linalg;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * Some frequencies of each channel's orthonormal two-dimensional Fourier transform, each as its
 * real and then its imaginary part.
 *
 * <p>A real image's frequencies k and −k are conjugate, so the rows of this map are orthogonal, or
 * else equal up to sign. A row has the squared norm 1/2, and m equal rows make one singular value
 * √(m/2). Where k = −k, the real part's row has the norm 1 and the imaginary part's is zero.
 */
public final class Fourier implements OperatorMap {
    private static final long serialVersionUID = 1L;

    /** How many standard deviations a random mask would have to stray to pass for centred. */
    private static final double CENTRED_SDS = 3;

    /** In a mask that keeps less than this share, a full block of nine is hardly chance. */
    private static final double SPARSE_SHARE = 0.6;

    private final Planes image;
    private final Fft fft;

    /** Each output's place among the parts of the transformed planes. */
    private final int[] places;

    private final boolean looksCentred;

    /** Takes a flag for each value of the image, in its layout. At least one is set. */
    public Fourier(Planes image, boolean[] kept) {
        this(
                image,
                IntStream.range(0, kept.length)
                        .filter(i -> kept[i])
                        .map(i -> 2 * (image.channelOf(i) * image.pixels() + image.pixelOf(i)))
                        .flatMap(place -> IntStream.of(place, place + 1))
                        .toArray(),
                looksCentred(image, kept));
    }

    private Fourier(Planes image, int[] places, boolean looksCentred) {
        this.image = image;
        this.places = places;
        this.looksCentred = looksCentred;
        fft = new Fft(image.height(), image.width());
    }

    /** Returns the layout of the image. */
    public Planes image() {
        return image;
    }

    /** Returns each output's place among the parts of a complex array in the image's layout. */
    public int[] keptParts() {
        int pixels = image.pixels();
        return Arrays.stream(places)
                .map(place -> 2 * image.index(place / 2 % pixels, place / 2 / pixels) + place % 2)
                .toArray();
    }

    @Override
    public int inputs() {
        return image.size();
    }

    @Override
    public int outputs() {
        return places.length;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        double[] planes = new double[2 * image.size()];
        double norm = 1 / Math.sqrt(image.pixels());
        for (int r = 0; r < rows; r++) {
            for (int c = 0; c < image.channels(); c++) {
                for (int p = 0; p < image.pixels(); p++) {
                    planes[2 * (c * image.pixels() + p)] = x[r][image.index(p, c)];
                    planes[2 * (c * image.pixels() + p) + 1] = 0;
                }
            }
            fft.transform(planes, true);
            for (int i = 0; i < places.length; i++) {
                y[r][i] = (float) (norm * planes[places[i]]);
            }
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        double[] planes = new double[2 * image.size()];
        double norm = 1 / Math.sqrt(image.pixels());
        for (int r = 0; r < rows; r++) {
            Arrays.fill(planes, 0);
            for (int i = 0; i < places.length; i++) {
                planes[places[i]] = y[r][i];
            }
            fft.transform(planes, false);
            for (int c = 0; c < image.channels(); c++) {
                for (int p = 0; p < image.pixels(); p++) {
                    x[r][image.index(p, c)] = (float) (norm * planes[2 * (c * image.pixels() + p)]);
                }
            }
        }
    }

    @Override
    public long work() {
        return 3L * image.size() * (Integer.SIZE - Integer.numberOfLeadingZeros(image.pixels()));
    }

    @Override
    public OperatorMap firstRows(int count) {
        return new Fourier(image, Arrays.copyOf(places, count), looksCentred);
    }

    /** The spectrum is known if each channel has one scale. */
    @Override
    public Optional<Spectrum> knownSpectrum(float[] scale) {
        if (IntStream.range(0, inputs())
                .anyMatch(i -> scale[i] != scale[image.index(0, image.channelOf(i))])) {
            return Optional.empty();
        }
        List<int[]> groups =
                equalRows().stream().filter(group -> scaleOf(group[0], scale) != 0).toList();
        float[] values = new float[groups.size()];
        float[][] left = new float[values.length][];
        float[][] right = new float[values.length][];
        for (int k = 0; k < values.length; k++) {
            int[] group = groups.get(k);
            int place = places[group[0]];
            float gain = scaleOf(group[0], scale);
            double singular = opposite(place) == place ? 1 : Math.sqrt(group.length / 2.0);
            values[k] = (float) (singular * Math.abs(gain));
            left[k] = new float[group.length];
            right[k] = new float[group.length];
            for (int n = 0; n < group.length; n++) {
                int sign = n > 0 && isImaginary(place) ? -1 : 1;
                left[k][n] = (float) (sign / Math.sqrt(group.length));
                // Vᵀ = diag(1/s)·Uᵀ·A, where the scale leaves only its sign.
                right[k][n] = (float) (left[k][n] * Math.signum(gain) / singular);
            }
        }
        int[][] sources = groups.toArray(int[][]::new);
        return Optional.of(
                new Spectrum(
                        values,
                        new SparseRows(outputs(), sources, left).transposed(),
                        new Composition(this, new SparseRows(outputs(), sources, right))
                                .transposed()));
    }

    @Override
    public List<String> warnings(float[] observed, Verdict fit) {
        List<String> warnings = new ArrayList<>();
        if (looksCentred) {
            warnings.add(
                    "The Fourier mask keeps the middle of its array, which in fft2's order holds"
                            + " the highest frequencies; if the mask or the data are centred, apply"
                            + " ifftshift to them");
        }
        long zeros = IntStream.range(0, observed.length).filter(i -> observed[i] == 0).count();
        // Only the four frequencies of a channel that are their own opposites are always real.
        if (2 * zeros >= observed.length && zeros > 4L * image.channels()) {
            warnings.add(
                    "At least half of the kept real and imaginary parts are exactly zero; check"
                            + " that the Fourier mask is the one that took the data, and that their"
                            + " imaginary parts were not dropped");
        }
        if (fit == Verdict.POOR) {
            warnings.add(
                    "Fourier data must be scaled and ordered as by fft2(x, norm=\"ortho\"); if they"
                            + " are centred, apply ifftshift to them");
        }
        return warnings;
    }

    /** Groups the outputs whose rows are equal up to sign, and leaves out the rows of zeros. */
    private List<int[]> equalRows() {
        Map<Integer, int[]> groups = new LinkedHashMap<>();
        for (int i = 0; i < places.length; i++) {
            int opposite = opposite(places[i]);
            if (opposite != places[i] || !isImaginary(opposite)) {
                groups.merge(
                        Math.min(places[i], opposite),
                        new int[] {i},
                        (one, other) -> new int[] {one[0], other[0]});
            }
        }
        return List.copyOf(groups.values());
    }

    /** Returns the place of the same part of the opposite frequency. */
    private int opposite(int place) {
        int pixel = place / 2 % image.pixels();
        int row = Math.floorMod(-(pixel / image.width()), image.height());
        int column = Math.floorMod(-pixel, image.width());
        return place + 2 * (row * image.width() + column - pixel);
    }

    private float scaleOf(int output, float[] scale) {
        return scale[image.index(0, places[output] / 2 / image.pixels())];
    }

    private static boolean isImaginary(int place) {
        return place % 2 == 1;
    }

    /**
     * Masks favour low frequencies. One looks centred if it leans to the middle along both axes, or
     * if it keeps a whole block there and not around the origin.
     */
    private static boolean looksCentred(Planes image, boolean[] kept) {
        int height = image.height();
        int width = image.width();
        int count = 0;
        double down = 0;
        double across = 0;
        for (int p = 0; p < image.pixels(); p++) {
            if (kept[image.index(p, 0)]) {
                int row = p / width;
                count++;
                down += Math.cos(2 * Math.PI * row / height);
                across += Math.cos(2 * Math.PI * (p % width) / width);
            }
        }
        return Math.max(down, across) < -CENTRED_SDS * Math.sqrt(count / 2.0)
                || (count < SPARSE_SHARE * image.pixels()
                        && keepsBlock(image, kept, height / 2, width / 2)
                        && !keepsBlock(image, kept, 0, 0));
    }

    private static boolean keepsBlock(Planes image, boolean[] kept, int row, int column) {
        return IntStream.range(0, 9)
                .map(
                        n ->
                                Math.floorMod(row + n / 3 - 1, image.height()) * image.width()
                                        + Math.floorMod(column + n % 3 - 1, image.width()))
                .allMatch(pixel -> kept[image.index(pixel, 0)]);
    }
}
