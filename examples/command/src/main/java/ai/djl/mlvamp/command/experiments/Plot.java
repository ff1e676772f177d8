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
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import org.jfree.chart.JFreeChart;
import org.jfree.chart.axis.LogarithmicAxis;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.axis.ValueAxis;
import org.jfree.chart.plot.ValueMarker;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.chart.ui.RectangleInsets;
import org.jfree.chart.util.ShapeUtils;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** One panel of labelled curves. Panels are written two abreast as a PNG, and as a CSV. */
public final class Plot {

    private static final int WIDTH = 620;
    private static final int HEIGHT = 460;
    private static final int COLUMNS = 2;
    private static final Font LABELS = new Font(Font.SANS_SERIF, Font.PLAIN, 15);
    private static final Font TICKS = LABELS.deriveFont(13f);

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

    /** Takes the labels, and whether the horizontal axis is logarithmic. */
    public Plot(String title, String across, String up, boolean logarithmic) {
        this.title = title;
        this.across = across;
        this.up = up;
        this.logarithmic = logarithmic;
    }

    /** Adds a point; the setting says in the CSV what produced it. */
    public void add(String curve, String setting, double x, double y) {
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

    /** Writes some panels under a name. */
    public static void write(Path folder, String name, List<Plot> panels) throws IOException {
        String table =
                "panel,curve,setting,x_label,x,y_label,y\n"
                        + panels.stream()
                                .flatMap(panel -> panel.lines.stream())
                                .collect(Collectors.joining());
        AtomicFile.write(folder.resolve(name + ".csv"), table.getBytes(StandardCharsets.UTF_8));
        int rows = (panels.size() + COLUMNS - 1) / COLUMNS;
        BufferedImage image =
                new BufferedImage(
                        WIDTH * Math.min(COLUMNS, panels.size()),
                        HEIGHT * rows,
                        BufferedImage.TYPE_INT_RGB);
        Graphics2D graphics = image.createGraphics();
        graphics.setColor(Color.WHITE);
        graphics.fillRect(0, 0, image.getWidth(), image.getHeight());
        for (int i = 0; i < panels.size(); i++) {
            Rectangle cell =
                    new Rectangle((i % COLUMNS) * WIDTH, (i / COLUMNS) * HEIGHT, WIDTH, HEIGHT);
            panels.get(i).chart().draw(graphics, cell);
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
                        logarithmic ? new LogarithmicAxis(across) : linearAxis(across),
                        linearAxis(up),
                        renderer);
        for (int i = 0; i < curves.getSeriesCount(); i++) {
            // A lone point is the one to beat, so it is large and its level crosses the panel.
            if (curves.getItemCount(i) == 1) {
                renderer.setSeriesShape(i, ShapeUtils.createDiamond(9));
                plot.addRangeMarker(
                        new ValueMarker(
                                curves.getYValue(i, 0),
                                renderer.getSeriesPaint(i),
                                new BasicStroke(1)));
            }
        }
        for (ValueAxis axis : List.of(plot.getDomainAxis(), plot.getRangeAxis())) {
            axis.setLabelFont(LABELS);
            axis.setTickLabelFont(TICKS);
            axis.setLowerMargin(0.08);
        }
        JFreeChart chart = new JFreeChart(title, LABELS.deriveFont(Font.BOLD, 17f), plot, true);
        chart.setBackgroundPaint(Color.WHITE);
        chart.setPadding(new RectangleInsets(8, 4, 8, 12));
        chart.getLegend().setItemFont(TICKS);
        return chart;
    }

    private static ValueAxis linearAxis(String label) {
        NumberAxis axis = new NumberAxis(label);
        axis.setAutoRangeIncludesZero(false);
        return axis;
    }
}
