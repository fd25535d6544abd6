package dev.trieway.bench.report;

import dev.trieway.config.problem.Terminal;

/** A result as the terminal shows it. */
public final class TextReport {
  private TextReport() {}

  public static String of(Result result) {
    StringBuilder text = new StringBuilder(result.id() + ": " + result.title() + "\n");
    for (Figure figure : result.figures()) {
      text.append("  ").append(figure.title()).append('\n');
      for (Samples samples : figure.series()) {
        text.append(
            "    %-44s %s\n".formatted(samples.name(), Numbers.summary(samples, figure.unit())));
      }
    }
    for (Score score : result.scores()) {
      String summary = Numbers.summary(score.samples(), score.unit());
      text.append("  %-46s %s".formatted(score.samples().name(), summary));
      if (score.target() != null) {
        text.append("; target ").append(score.target()).append(": ").append(score.verdict());
      }
      text.append('\n');
    }
    result
        .notes()
        .forEach(line -> text.append("  note: ").append(Terminal.escape(line)).append('\n'));
    result
        .skipped()
        .forEach(line -> text.append("  skipped: ").append(Terminal.escape(line)).append('\n'));
    result
        .faults()
        .forEach(line -> text.append("  FAILED: ").append(Terminal.escape(line)).append('\n'));
    return text.toString();
  }
}
