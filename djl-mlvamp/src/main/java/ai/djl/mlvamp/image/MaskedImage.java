package ai.djl.mlvamp.image;

import ai.djl.modality.cv.Image;

/** An image to restore. Pixels that its mask hides, or that are transparent, never matter. */
public final class MaskedImage {

    private final Image image;
    private final Mask mask;
    private final float[] condition;

    /** Pairs an image with a mask. */
    public MaskedImage(Image image, Mask mask) {
        this(image, mask, new float[0]);
    }

    /** Pairs an image with a picture of its mask; see {@link Mask#fromImage}. */
    public MaskedImage(Image image, Image mask) {
        this(image, Mask.fromImage(mask));
    }

    private MaskedImage(Image image, Mask mask, float[] condition) {
        this.image = image;
        this.mask = mask;
        this.condition = condition;
    }

    /** Returns this with the label inputs of a conditional generator. */
    public MaskedImage withCondition(float... labels) {
        return new MaskedImage(image, mask, labels.clone());
    }

    /** Returns the image. */
    public Image image() {
        return image;
    }

    /** Returns the mask. */
    public Mask mask() {
        return mask;
    }

    /** Returns a copy of the labels; empty if there are none. */
    public float[] condition() {
        return condition.clone();
    }
}
