package dev.trieway.bench.report;

/** A figure as bars from zero to each median, with whiskers from the least to the greatest. */
final class BarChart {
  private static final int WIDTH = 960;
  private static final int LEFT = 320;
  private static final int SPAN = 380;
  private static final int ROW = 24;

  private BarChart() {}

  static String draw(Figure figure) {
    double top = figure.series().stream().mapToDouble(Samples::max).max().orElse(0);
    double scale = top > 0 ? SPAN / top : 0;
    Svg svg = new Svg(figure.title(), WIDTH, ROW * figure.series().size());
    double y = ROW / 2.0;
    for (Samples samples : figure.series()) {
      svg.label(LEFT - 10, y, "end", samples.name());
      String color = samples.name().startsWith("Trieway") ? Svg.OURS : Svg.THEIRS;
      svg.box(LEFT, y - 8, Math.max(1, samples.median() * scale), 16, color);
      if (samples.min() < samples.max()) {
        svg.whisker(LEFT + samples.min() * scale, LEFT + samples.max() * scale, y, Svg.INK);
      }
      svg.label(LEFT + SPAN + 12, y, "start", Numbers.summary(samples, figure.unit()));
      y += ROW;
    }
    return svg.finish();
  }
}
