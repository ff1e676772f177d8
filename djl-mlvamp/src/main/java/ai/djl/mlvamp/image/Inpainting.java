package ai.djl.mlvamp.image;

import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.cv.Image;
import java.util.List;

/**
 * The full result for one image.
 *
 * @param restored the best estimate of the picture
 * @param uncertainty that estimate's standard deviation: black is none, and white is a quarter of
 *     the range or more. All black from Adam, which has no spread
 * @param samples as many posterior samples as the options asked for
 * @param posterior the numbers behind the pictures
 */
public record Inpainting(
        Image restored, Image uncertainty, List<Image> samples, Posterior posterior) {

    /** Copies the list. */
    public Inpainting {
        samples = List.copyOf(samples);
    }

    /**
     * Returns whether the model fails to explain the observed pixels. If so, the pictures are not
     * to be trusted, and {@link Posterior#note()} says what to check.
     */
    public boolean poorFit() {
        return posterior.poorFit();
    }
}
