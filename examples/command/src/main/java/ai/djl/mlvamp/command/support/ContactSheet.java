package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import java.awt.Color;
import java.awt.Font;
import java.awt.Graphics2D;
import java.awt.RenderingHints;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A picture of labelled rows of small images, enlarged without smoothing. */
public final class ContactSheet {

    private static final int ZOOM = 3;
    private static final int GAP = 4;
    private static final int LABEL_WIDTH = 150;

    private record Row(String label, List<Image> images, int width, int height) {}

    private final List<Row> rows = new ArrayList<>();

    /** Adds a row. A label may have several lines. */
    public void add(String label, List<Image> images) {
        add(label, images, ZOOM);
    }

    /** Adds a row whose pictures are enlarged by another factor. */
    public void add(String label, List<Image> images, int zoom) {
        Image first = images.get(0);
        rows.add(new Row(label, images, zoom * first.getWidth(), zoom * first.getHeight()));
    }

    /** Returns an image with its hidden pixels tinted, so that they differ from black ones. */
    public static Image tinted(Image image, boolean[] observed) {
        BufferedImage copy =
                new BufferedImage(image.getWidth(), image.getHeight(), BufferedImage.TYPE_INT_RGB);
        for (int i = 0; i < observed.length; i++) {
            int x = i % image.getWidth();
            int y = i / image.getWidth();
            copy.setRGB(
                    x,
                    y,
                    observed[i]
                            ? ((BufferedImage) image.getWrappedImage()).getRGB(x, y)
                            : 0x3d6fb4);
        }
        return ImageFactory.getInstance().fromImage(copy);
    }

    /** Writes the picture. On a machine with no fonts, the labels go to the log instead. */
    public void write(Path file, PrintWriter log) throws IOException {
        int width = 0;
        int height = GAP;
        for (Row row : rows) {
            width = Math.max(width, LABEL_WIDTH + row.images.size() * (row.width + GAP));
            height += row.height + GAP;
        }
        BufferedImage sheet = new BufferedImage(width, height, BufferedImage.TYPE_INT_RGB);
        Graphics2D graphics = sheet.createGraphics();
        graphics.setColor(Color.WHITE);
        graphics.fillRect(0, 0, sheet.getWidth(), sheet.getHeight());
        int top = GAP;
        boolean labelled = true;
        for (Row row : rows) {
            labelled = labelled && label(graphics, row.label, top + row.height / 2);
            int left = LABEL_WIDTH;
            for (Image image : row.images) {
                BufferedImage pixels = (BufferedImage) image.getWrappedImage();
                graphics.drawImage(pixels, left, top, row.width, row.height, null);
                left += row.width + GAP;
            }
            top += row.height + GAP;
        }
        graphics.dispose();
        if (!labelled) {
            log.println(
                    "mlvamp: warning: Java finds no fonts (install fontconfig), so the rows are"
                            + " unlabelled. They are "
                            + rows.stream().map(Row::label).toList());
        }
        AtomicFile.write(file, ImageFiles.toPng(ImageFactory.getInstance().fromImage(sheet)));
    }

    private static boolean label(Graphics2D graphics, String text, int middle) {
        try {
            graphics.setColor(Color.BLACK);
            graphics.setRenderingHint(
                    RenderingHints.KEY_TEXT_ANTIALIASING, RenderingHints.VALUE_TEXT_ANTIALIAS_ON);
            List<String> lines = text.lines().toList();
            for (int i = 0; i < lines.size(); i++) {
                graphics.setFont(
                        new Font(
                                Font.SANS_SERIF,
                                i == 0 ? Font.BOLD : Font.PLAIN,
                                i == 0 ? 15 : 13));
                graphics.drawString(lines.get(i), 8, middle + 14 - 9 * lines.size() + 18 * i);
            }
            return true;
        } catch (RuntimeException | LinkageError | InternalError e) {
            return false;
        }
    }
}
