package ai.djl.mlvamp.command.experiments;

import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import java.awt.BasicStroke;
import java.awt.Color;
import java.awt.Font;
import java.util.Locale;
import org.jfree.chart.JFreeChart;
import org.jfree.chart.axis.LogarithmicAxis;
import org.jfree.chart.axis.NumberAxis;
import org.jfree.chart.plot.ValueMarker;
import org.jfree.chart.plot.XYPlot;
import org.jfree.chart.renderer.xy.XYLineAndShapeRenderer;
import org.jfree.chart.ui.RectangleInsets;
import org.jfree.chart.util.ShapeUtils;
import org.jfree.data.xy.XYSeries;
import org.jfree.data.xy.XYSeriesCollection;

/** One panel of labelled curves. */
public final class Plot {
    static final String HEADER = "panel,curve,setting,x_label,x,y_label,y\n";

    private static final Font LABELS = new Font(Font.SANS_SERIF, Font.PLAIN, 15);

    /** Okabe and Ito's colours, which colour-blind readers can tell apart. */
    private static final int[] COLOURS = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0};

    private final String title;
    private final XYSeriesCollection curves = new XYSeriesCollection();
    private final XYLineAndShapeRenderer renderer = new XYLineAndShapeRenderer();
    private final XYPlot plot;
    private final StringBuilder table = new StringBuilder();

    /** Takes the labels, and whether the horizontal axis is logarithmic. */
    public Plot(String title, String across, String up, boolean logarithmic) {
        this.title = title;
        NumberAxis horizontal = logarithmic ? new LogarithmicAxis(across) : new NumberAxis(across);
        plot = new XYPlot(curves, styled(horizontal), styled(new NumberAxis(up)), renderer);
    }

    /** Adds a point; the setting says in the CSV what produced it. */
    public void add(String curve, String setting, double x, double y) {
        if (curves.getSeriesIndex(curve) < 0) {
            curves.addSeries(new XYSeries(curve));
        }
        curves.getSeries(curve).add(x, y);
        String labels =
                String.join("\",\"", title, curve, setting, plot.getDomainAxis().getLabel());
        String up = plot.getRangeAxis().getLabel();
        table.append(String.format(Locale.ROOT, "\"%s\",%.6g,\"%s\",%.6g\n", labels, x, up, y));
    }

    String csv() {
        return table.toString();
    }

    Image image() {
        for (int i = 0; i < curves.getSeriesCount(); i++) {
            Color colour = new Color(COLOURS[i % COLOURS.length]);
            renderer.setSeriesPaint(i, colour);
            renderer.setSeriesStroke(i, new BasicStroke(2));
            renderer.setSeriesShapesVisible(i, curves.getItemCount(i) < 20);
            // A lone point is the one to beat, so it is large and its level crosses the panel.
            if (curves.getItemCount(i) == 1) {
                renderer.setSeriesShape(i, ShapeUtils.createDiamond(9));
                plot.addRangeMarker(
                        new ValueMarker(curves.getYValue(i, 0), colour, new BasicStroke()));
            }
        }
        JFreeChart chart = new JFreeChart(title, LABELS.deriveFont(Font.BOLD, 17f), plot, true);
        chart.setBackgroundPaint(Color.WHITE);
        chart.setPadding(new RectangleInsets(8, 4, 8, 12));
        chart.getLegend().setItemFont(LABELS.deriveFont(13f));
        return ImageFactory.getInstance().fromImage(chart.createBufferedImage(620, 460));
    }

    private static NumberAxis styled(NumberAxis axis) {
        axis.setAutoRangeIncludesZero(false);
        axis.setLabelFont(LABELS);
        axis.setTickLabelFont(LABELS.deriveFont(13f));
        axis.setLowerMargin(0.08);
        return axis;
    }
}
