package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.Subcommand;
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
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A picture of rows of images, which may have labels. */
public final class ContactSheet {
    /** Small images are enlarged to this height, without smoothing. */
    private static final int LEAST_HEIGHT = 84;

    private static final int GAP = 4;
    private static final int LABEL_WIDTH = 150;

    private record Row(String label, List<Image> images, int width, int height) {}

    private final List<Row> rows = new ArrayList<>();
    private int width;
    private int height = GAP;

    /** Adds a row of images of one size. Its label may have several lines, or none. */
    public void add(String label, List<Image> images) {
        Image first = images.get(0);
        int zoom = Math.max(1, LEAST_HEIGHT / first.getHeight());
        Row row = new Row(label, images, zoom * first.getWidth(), zoom * first.getHeight());
        rows.add(row);
        width = Math.max(width, left(row) + images.size() * (row.width + GAP));
        height += row.height + GAP;
    }

    /** Writes the picture. On a machine with no fonts, the labels go to the log instead. */
    public void write(Path file, Subcommand log) throws IOException {
        BufferedImage sheet = new BufferedImage(width, height, BufferedImage.TYPE_INT_RGB);
        Graphics2D pen = sheet.createGraphics();
        pen.fillRect(0, 0, width, height);
        int top = GAP;
        boolean labelled = true;
        for (Row row : rows) {
            labelled = labelled && label(pen, row.label.lines().toList(), top + row.height / 2);
            int left = left(row);
            for (Image image : row.images) {
                BufferedImage pixels = (BufferedImage) image.getWrappedImage();
                pen.drawImage(pixels, left, top, row.width, row.height, null);
                left += row.width + GAP;
            }
            top += row.height + GAP;
        }
        if (!labelled) {
            String form =
                    "warning: Java finds no fonts (install fontconfig), so the rows are unlabelled."
                            + " They are %s";
            log.say(form.formatted(rows.stream().map(Row::label).toList()));
        }
        AtomicFile.write(file, ImageFiles.toPng(ImageFactory.getInstance().fromImage(sheet)));
    }

    private static int left(Row row) {
        return row.label.isEmpty() ? GAP : LABEL_WIDTH;
    }

    private static boolean label(Graphics2D pen, List<String> lines, int middle) {
        try {
            pen.setColor(Color.BLACK);
            pen.setRenderingHint(
                    RenderingHints.KEY_ANTIALIASING, RenderingHints.VALUE_ANTIALIAS_ON);
            for (int i = 0; i < lines.size(); i++) {
                pen.setFont(Font.decode(i == 0 ? "SansSerif bold 15" : "SansSerif plain 13"));
                pen.drawString(lines.get(i), 8, middle + 14 - 9 * lines.size() + 18 * i);
            }
            return true;
        } catch (RuntimeException | LinkageError | InternalError e) {
            return false;
        }
    }
}
