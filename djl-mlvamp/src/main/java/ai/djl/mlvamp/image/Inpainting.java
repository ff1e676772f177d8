package ai.djl.mlvamp.image;

import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.cv.Image;
import java.util.List;

/**
 * The full result for one image, at the model's size.
 *
 * @param restored the posterior mean
 * @param uncertainty the posterior's standard deviation: black is none, and white is a quarter of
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
}
