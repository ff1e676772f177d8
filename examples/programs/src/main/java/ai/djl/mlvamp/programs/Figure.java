package ai.djl.mlvamp.programs;

import ai.djl.mlvamp.table.Imputation;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Font;
import java.awt.Graphics2D;
import java.awt.RenderingHints;
import java.awt.geom.Ellipse2D;
import java.awt.geom.Path2D;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.IntToDoubleFunction;
import javax.imageio.ImageIO;

/** A small picture for the gallery. */
final class Figure {

    private static final int TILE = 112;
    private static final int GAP = 8;
    private static final int LINE = 22;
    private static final int PLOT_WIDTH = 480;
    private static final int PLOT_HEIGHT = 180;
    private static final int CELL = 124;

    private static final Color BLUE = new Color(0x1f5fbf);
    private static final Color PALE = new Color(0xcfe0f7);

    private final BufferedImage image;
    private final Graphics2D pen;

    private Figure(int width, int height) {
        image = new BufferedImage(width, height, BufferedImage.TYPE_INT_RGB);
        pen = image.createGraphics();
        pen.setBackground(Color.WHITE);
        pen.clearRect(0, 0, width, height);
        pen.setRenderingHint(RenderingHints.KEY_ANTIALIASING, RenderingHints.VALUE_ANTIALIAS_ON);
        pen.setFont(new Font(Font.SANS_SERIF, Font.PLAIN, 13));
    }

    /**
     * Draws levels from 0 to 1 side by side: as a square if they make one, and else as bars up to
     * 20.
     */
    static Figure tiles(List<float[]> tiles, String... labels) {
        List<BufferedImage> images = new ArrayList<>();
        for (float[] levels : tiles) {
            BufferedImage tile = new BufferedImage(TILE, TILE, BufferedImage.TYPE_INT_RGB);
            int side = (int) Math.sqrt(levels.length);
            for (int i = 0; i < TILE * TILE; i++) {
                int x = i % TILE;
                int y = i / TILE;
                float level =
                        side * side == levels.length
                                ? levels[y * side / TILE * side + x * side / TILE]
                                : levels[x * levels.length / TILE] / 20 * TILE - (TILE - 1 - y);
                tile.setRGB(x, y, Math.round(255 * Math.max(0, Math.min(1, level))) * 0x010101);
            }
            images.add(tile);
        }
        return row(images, labels);
    }

    /** Draws pictures of one size side by side. */
    static Figure row(List<BufferedImage> images, String... labels) {
        int step = images.get(0).getWidth() + GAP;
        int height = images.get(0).getHeight();
        Figure figure = new Figure(GAP + images.size() * step, GAP + height + LINE);
        for (int n = 0; n < images.size(); n++) {
            figure.pen.drawImage(images.get(n), GAP + n * step, GAP, null);
            figure.write(labels[n], GAP + n * step, GAP + height + 16, Color.BLACK);
        }
        return figure;
    }

    /** Draws a true curve, its observed values, an estimate and its standard deviations. */
    static Figure curve(List<float[]> parts) {
        float[] truth = parts.get(0);
        float[] seen = parts.get(1);
        float[] mean = parts.get(2);
        float[] std = parts.get(3);
        int count = truth.length;
        Figure figure = new Figure(PLOT_WIDTH, PLOT_HEIGHT + LINE);
        Path2D band = line(count, i -> mean[i] + 1.645 * std[i]);
        for (int i = count - 1; i >= 0; i--) {
            band.lineTo(across(i, count), up(mean[i] - 1.645 * std[i]));
        }
        figure.pen.setColor(PALE);
        figure.pen.fill(band);
        figure.pen.setStroke(new BasicStroke(1.5f));
        figure.pen.setColor(Color.GRAY);
        figure.pen.draw(line(count, i -> truth[i]));
        figure.pen.setColor(BLUE);
        figure.pen.draw(line(count, i -> mean[i]));
        figure.pen.setColor(Color.BLACK);
        for (int i = 0; i < count; i++) {
            if (!Float.isNaN(seen[i])) {
                figure.pen.fill(
                        new Ellipse2D.Double(across(i, count) - 2.5, up(seen[i]) - 2.5, 5, 5));
            }
        }
        figure.write("dots: observed", GAP, PLOT_HEIGHT + 14, Color.BLACK);
        figure.write("grey: truth", 125, PLOT_HEIGHT + 14, Color.GRAY);
        figure.write("blue: restored, with its 90% interval", 220, PLOT_HEIGHT + 14, BLUE);
        return figure;
    }

    /** Draws the first rows of some numeric columns, with the filled cells marked. */
    static Figure table(Imputation result, int rows, String... columns) {
        Figure figure = new Figure(columns.length * CELL, (rows + 1) * LINE + GAP);
        for (int c = 0; c < columns.length; c++) {
            String name = columns[c];
            figure.write(name, c * CELL + GAP, LINE - 6, Color.GRAY);
            for (int r = 0; r < rows; r++) {
                Object cell = Objects.requireNonNull(result.filled().get(name)).get(r);
                double value = ((Number) Objects.requireNonNull(cell)).doubleValue();
                double std = Objects.requireNonNull(result.std().get(name)).get(r);
                String text = number(value, value);
                if (std > 0) {
                    text += " ± " + number(std, value);
                    figure.pen.setColor(PALE);
                    figure.pen.fillRect(c * CELL + 2, (r + 1) * LINE, CELL - 4, LINE - 1);
                }
                figure.write(text, c * CELL + GAP, (r + 2) * LINE - 6, Color.BLACK);
            }
        }
        return figure;
    }

    void save(Path file) throws IOException {
        ImageIO.write(image, "png", file.toFile());
    }

    private void write(String text, int x, int y, Color colour) {
        pen.setColor(colour);
        pen.drawString(text, x, y);
    }

    private static String number(double value, double size) {
        return String.format(Locale.ROOT, "%." + (size < 50 ? 2 : 0) + "f", value);
    }

    private static Path2D line(int count, IntToDoubleFunction values) {
        Path2D path = new Path2D.Double();
        path.moveTo(across(0, count), up(values.applyAsDouble(0)));
        for (int i = 1; i < count; i++) {
            path.lineTo(across(i, count), up(values.applyAsDouble(i)));
        }
        return path;
    }

    private static double across(int index, int count) {
        return GAP + (PLOT_WIDTH - 2.0 * GAP) * index / (count - 1);
    }

    /** The plot spans the values from −0.1 to 1.4. */
    private static double up(double value) {
        return PLOT_HEIGHT * (1.4 - value) / 1.5;
    }
}
