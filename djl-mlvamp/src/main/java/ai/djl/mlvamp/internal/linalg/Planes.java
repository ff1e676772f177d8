package ai.djl.mlvamp.internal.linalg;

import java.io.Serializable;

/** Where the channels of an image lie in a flat signal: adjacent for each pixel, or in planes. */
public record Planes(int height, int width, int channels, boolean interleaved)
        implements Serializable {
    /** Returns a flag for each value, given one for each value or one for each pixel. */
    public boolean[] forEachValue(boolean[] flags) {
        boolean[] spread = new boolean[size()];
        for (int i = 0; i < spread.length; i++) {
            spread[i] = flags[flags.length == spread.length ? i : pixelOf(i)];
        }
        return spread;
    }

    /** Returns the number of values in one channel. */
    public int pixels() {
        return height * width;
    }

    int size() {
        return pixels() * channels;
    }

    /** Returns the place of one channel of a pixel. Pixels are counted row by row. */
    int index(int pixel, int channel) {
        return interleaved ? pixel * channels + channel : channel * pixels() + pixel;
    }

    int pixelOf(int index) {
        return interleaved ? index / channels : index % pixels();
    }

    int channelOf(int index) {
        return interleaved ? index % channels : index / pixels();
    }
}
