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
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** A picture of labelled rows of small images, enlarged without smoothing. */
public final class ContactSheet {

    private static final int ZOOM = 3;
    private static final int GAP = 4;
    private static final int LABEL_WIDTH = 150;

    private final Map<String, List<Image>> rows = new LinkedHashMap<>();
    private final Set<String> large = new HashSet<>();

    /** Adds a row. A label may have several lines. */
    public void add(String label, List<Image> images) {
        rows.put(label, images);
    }

    /** Adds a row of larger pictures, which are drawn at their own size. */
    public void addLarge(String label, List<Image> images) {
        add(label, images);
        large.add(label);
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
        BufferedImage sheet =
                new BufferedImage(
                        LABEL_WIDTH
                                + rows.entrySet().stream()
                                        .mapToInt(row -> row.getValue().size() * (width(row) + GAP))
                                        .max()
                                        .orElseThrow(),
                        GAP + rows.entrySet().stream().mapToInt(row -> height(row) + GAP).sum(),
                        BufferedImage.TYPE_INT_RGB);
        Graphics2D graphics = sheet.createGraphics();
        graphics.setColor(Color.WHITE);
        graphics.fillRect(0, 0, sheet.getWidth(), sheet.getHeight());
        int top = GAP;
        boolean labelled = true;
        for (Map.Entry<String, List<Image>> row : rows.entrySet()) {
            int width = width(row);
            int height = height(row);
            labelled = labelled && label(graphics, row.getKey(), top + height / 2);
            for (int i = 0; i < row.getValue().size(); i++) {
                graphics.drawImage(
                        (BufferedImage) row.getValue().get(i).getWrappedImage(),
                        LABEL_WIDTH + i * (width + GAP),
                        top,
                        width,
                        height,
                        null);
            }
            top += height + GAP;
        }
        graphics.dispose();
        if (!labelled) {
            log.println(
                    "mlvamp: warning: Java finds no fonts (install fontconfig), so the rows are"
                            + " unlabelled. They are "
                            + rows.keySet());
        }
        AtomicFile.write(file, ImageFiles.toPng(ImageFactory.getInstance().fromImage(sheet)));
    }

    private int width(Map.Entry<String, List<Image>> row) {
        return (large.contains(row.getKey()) ? 1 : ZOOM) * row.getValue().get(0).getWidth();
    }

    private int height(Map.Entry<String, List<Image>> row) {
        return (large.contains(row.getKey()) ? 1 : ZOOM) * row.getValue().get(0).getHeight();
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
