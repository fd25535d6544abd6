package dev.trieway.bench.report;

import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.stream.DoubleStream;

/** Every ratio that has a floor, beside that floor, on a logarithmic axis. */
public final class TargetChart {
  private static final int WIDTH = 1000;
  private static final int LEFT = 380;
  private static final int SPAN = 400;
  private static final int ROW = 26;
  private static final int HEAD = 34;
  private static final double MARGIN = 1.3;

  private record Row(String label, Score score, Target target) {}

  private final List<Row> rows;
  private final double least;
  private final double greatest;

  public TargetChart(List<Result> results) {
    rows =
        results.stream()
            .filter(result -> result.faults().isEmpty())
            .<Row>mapMulti((result, found) -> {
              for (Score score : result.scores()) {
                Target target = score.target();
                if (target != null && target.floor() && score.unit().equals(Score.TIMES)) {
                  found.accept(new Row(label(result, score), score, target));
                }
              }
            })
            .toList();
    DoubleSummaryStatistics range =
        rows.stream()
            .flatMapToDouble(row ->
                DoubleStream.of(
                    1, row.target.bound(), row.score.samples().min(), row.score.samples().max()))
            .summaryStatistics();
    least = Math.max(0.01, range.getMin() / MARGIN);
    greatest = range.getMax() * MARGIN;
  }

  public boolean isEmpty() {
    return rows.isEmpty();
  }

  public String draw() {
    int bottom = HEAD + ROW * rows.size();
    Svg svg = new Svg("Speed against the targets", WIDTH, bottom + 30);
    svg.label(
        WIDTH / 2.0,
        14,
        "middle",
        "Times as fast as the peer. Dot: median. Whisker: all rounds. Black mark: target.");
    for (double decade = 0.01; decade <= greatest; decade *= 10) {
      for (double tick : new double[] {decade, 2 * decade, 5 * decade}) {
        if (tick >= least && tick <= greatest) {
          svg.box(x(tick), HEAD, 1, bottom - HEAD, Svg.GRID);
          svg.label(x(tick), bottom + 14, "middle", Numbers.format(tick));
        }
      }
    }
    double y = HEAD + ROW / 2.0;
    for (Row row : rows) {
      Samples samples = row.score.samples();
      String color = row.target.holdsFor(samples.median()) ? Svg.MET : Svg.MISSED;
      svg.label(LEFT - 12, y, "end", row.label);
      svg.box(x(row.target.bound()) - 1, y - 10, 2, 20, Svg.INK);
      svg.whisker(x(samples.min()), x(samples.max()), y, color);
      svg.dot(x(samples.median()), y, color);
      svg.label(
          LEFT + SPAN + 14,
          y,
          "start",
          "%s x, target %s, %s"
              .formatted(
                  Numbers.format(samples.median()),
                  Numbers.format(row.target.bound()),
                  row.score.verdict()));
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
