package dev.trieway.bench.report;

import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.stream.DoubleStream;

/**
 * The speed ratios of some results, on a logarithmic axis. It shows no targets, since the manual
 * uses it.
 */
public final class RatioChart {
  private static final int WIDTH = 1000;
  private static final int LEFT = 500;
  private static final int SPAN = 400;
  private static final int ROW = 26;
  private static final int HEAD = 34;
  private static final double MARGIN = 1.3;

  private record Row(String label, Samples samples) {}

  private final List<Row> rows;
  private final double least;
  private final double greatest;

  public RatioChart(List<Result> results) {
    rows =
        results.stream()
            .filter(result -> result.faults().isEmpty())
            .<Row>mapMulti((result, found) -> {
              for (Score score : result.scores()) {
                // Only a ratio with a lower bound is a speed. The others are times or sizes.
                Target target = score.target();
                if (target != null && target.floor() && score.unit().equals(Score.TIMES)) {
                  found.accept(new Row(label(result, score), score.samples()));
                }
              }
            })
            .toList();
    DoubleSummaryStatistics range =
        rows.stream()
            .flatMapToDouble(row -> DoubleStream.of(1, row.samples.min(), row.samples.max()))
            .summaryStatistics();
    least = Math.max(0.01, range.getMin() / MARGIN);
    greatest = range.getMax() * MARGIN;
  }

  public boolean isEmpty() {
    return rows.isEmpty();
  }

  public String draw() {
    int bottom = HEAD + ROW * rows.size();
    Svg svg = new Svg("Speed ratios", WIDTH, bottom + 30);
    svg.label(
        WIDTH / 2.0,
        14,
        "middle",
        "Times as fast as the other side. Dot: median. Whisker: all rounds.");
    for (double decade = 0.01; decade <= greatest; decade *= 10) {
      for (double tick : new double[] {decade, 2 * decade, 5 * decade}) {
        if (tick >= least && tick <= greatest) {
          svg.box(x(tick), HEAD, 1, bottom - HEAD, tick == 1 ? Svg.INK : Svg.GRID);
          svg.label(x(tick), bottom + 14, "middle", Numbers.format(tick));
        }
      }
    }
    double y = HEAD + ROW / 2.0;
    for (Row row : rows) {
      Samples samples = row.samples;
      String color = samples.median() >= 1 ? Svg.OURS : Svg.THEIRS;
      svg.label(LEFT - 12, y, "end", row.label);

      svg.whisker(x(samples.min()), x(samples.max()), y, color);
      svg.dot(x(samples.median()), y, color);
      svg.label(LEFT + SPAN + 14, y, "start", Numbers.format(samples.median()) + " x");
      y += ROW;
    }
    return svg.finish();
  }

  private static String label(Result result, Score score) {
    // The chart's heading says whose speed it is, so the name can leave that out.
    return result.id()
        + " "
        + score.samples().name().replaceFirst("^Trieway,? ", "").replace("/ ", "against ");
  }

  private double x(double ratio) {
    double shown = Math.clamp(ratio, least, greatest);
    return LEFT + SPAN * Math.log(shown / least) / Math.log(greatest / least);
  }
}
