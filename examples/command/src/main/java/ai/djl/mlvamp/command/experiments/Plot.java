package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.modality.cv.ImageFactory;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Font;
import java.awt.Graphics2D;
import java.awt.Rectangle;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.text.DecimalFormat;
import java.text.DecimalFormatSymbols;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import org.jfree.chart.JFreeChart;
import org.jfree.chart.axis.LogAxis;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.axis.NumberTickUnit;
import org.jfree.chart.axis.ValueAxis;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** One panel of labelled curves. Panels are written side by side as a PNG, and as a CSV. */
final class Plot {

    private static final int WIDTH = 620;
    private static final int HEIGHT = 460;

    /** Okabe and Ito's colours, which colour-blind readers can tell apart. */
    private static final int[] COLOURS = {
        0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x000000
    };

    private final String title;
    private final String across;
    private final String up;
    private final boolean logarithmic;
    private final XYSeriesCollection curves = new XYSeriesCollection();
    private final List<String> lines = new ArrayList<>();

    Plot(String title, String across, String up, boolean logarithmic) {
        this.title = title;
        this.across = across;
        this.up = up;
        this.logarithmic = logarithmic;
    }

    /** Adds a point; the setting says in the CSV what produced it. */
    void add(String curve, String setting, double x, double y) {
        if (curves.getSeriesIndex(curve) < 0) {
            curves.addSeries(new XYSeries(curve));
        }
        curves.getSeries(curve).add(x, y);
        lines.add(
                String.format(
                        Locale.ROOT,
                        "\"%s\",\"%s\",\"%s\",\"%s\",%.6g,\"%s\",%.6g\n",
                        title,
                        curve,
                        setting,
                        across,
                        x,
                        up,
                        y));
    }

    static void write(Path folder, String name, List<Plot> panels) throws IOException {
        String table =
                "panel,curve,setting,x_label,x,y_label,y\n"
                        + panels.stream()
                                .flatMap(panel -> panel.lines.stream())
                                .collect(Collectors.joining());
        AtomicFile.write(folder.resolve(name + ".csv"), table.getBytes(StandardCharsets.UTF_8));
        BufferedImage image =
                new BufferedImage(WIDTH * panels.size(), HEIGHT, BufferedImage.TYPE_INT_RGB);
        Graphics2D graphics = image.createGraphics();
        for (int i = 0; i < panels.size(); i++) {
            panels.get(i).chart().draw(graphics, new Rectangle(i * WIDTH, 0, WIDTH, HEIGHT));
        }
        graphics.dispose();
        AtomicFile.write(
                folder.resolve(name + ".png"),
                ImageFiles.toPng(ImageFactory.getInstance().fromImage(image)));
    }

    private JFreeChart chart() {
        XYLineAndShapeRenderer renderer = new XYLineAndShapeRenderer();
        for (int i = 0; i < curves.getSeriesCount(); i++) {
            renderer.setSeriesPaint(i, new Color(COLOURS[i % COLOURS.length]));
            renderer.setSeriesStroke(i, new BasicStroke(2));
            renderer.setSeriesShapesVisible(i, curves.getSeries(i).getItemCount() < 20);
        }
        XYPlot plot =
                new XYPlot(
                        curves,
                        logarithmic ? logAxis(across) : linearAxis(across),
                        linearAxis(up),
                        renderer);
        JFreeChart chart =
                new JFreeChart(title, new Font(Font.SANS_SERIF, Font.BOLD, 15), plot, true);
        chart.setBackgroundPaint(Color.WHITE);
        return chart;
    }

    private static ValueAxis linearAxis(String label) {
        NumberAxis axis = new NumberAxis(label);
        axis.setAutoRangeIncludesZero(false);
        return axis;
    }

    private static ValueAxis logAxis(String label) {
        LogAxis axis = new LogAxis(label);
        axis.setNumberFormatOverride(
                new DecimalFormat("0.###", DecimalFormatSymbols.getInstance(Locale.ROOT)));
        axis.setTickUnit(
                new NumberTickUnit(
                        1,
                        new DecimalFormat("0.###", DecimalFormatSymbols.getInstance(Locale.ROOT)),
                        9));
        axis.setMinorTickMarksVisible(true);
        return axis;
    }
}
