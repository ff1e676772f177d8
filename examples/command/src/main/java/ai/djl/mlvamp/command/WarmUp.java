package ai.djl.mlvamp.command;

import java.awt.image.BufferedImage;
import java.io.File;
import java.io.IOException;
import javax.imageio.ImageIO;

/** A small solve. The launcher runs it once, and saves the classes that it loads. */
final class WarmUp {

    private WarmUp() {}

    /** Restores a blank picture, in the folder that is given. */
    public static void main(String[] arguments) throws IOException {
        File picture = new File(arguments[0], "blank.png");
        ImageIO.write(new BufferedImage(28, 28, BufferedImage.TYPE_BYTE_GRAY), "png", picture);
        String output = "--output=" + new File(arguments[0], "restored.png");
        Main.main(
                "inpaint", "--model=mnist-vae", "--hide-rows=10-19", "--input=" + picture, output);
    }
}
