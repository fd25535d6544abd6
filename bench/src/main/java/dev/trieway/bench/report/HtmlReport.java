package dev.trieway.bench.report;

import static dev.trieway.bench.report.Svg.escape;

import java.util.List;

/** A report as one page that loads nothing else. */
public final class HtmlReport {
  private static final String HEAD =
      """
      <!DOCTYPE html>
      <html lang="en"><meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <style>
      body { font: 15px/1.45 system-ui, sans-serif; color: #24292f; background: #fff;
             max-width: 960px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
      h2 { border-top: 1px solid #d0d7de; margin: 1.4em 0 .4em; padding-top: .8em; font-size: 1.15em }
      h2 code { float: right; font-weight: normal; color: #57606a }
      h3 { font-size: 1em; font-weight: 500; margin: .8em 0 .2em }
      svg { max-width: 100%; display: block }
      table { border-collapse: collapse; margin: .8em 0 }
      td, th { padding: .15em 1.4em .15em 0; text-align: left; vertical-align: top }
      th { font-weight: 500; white-space: nowrap }
      p { margin: .25em 0; color: #57606a }
      .met { color: #1a7f37; font-weight: 600 }
      .missed, .fault { color: #cf222e; font-weight: 600 }
      .skipped { color: #9a6700 }
      </style>
      """;

  private final StringBuilder page = new StringBuilder(HEAD);

  private HtmlReport() {}

  public static String of(Report report) {
    HtmlReport html = new HtmlReport();
    html.summary(report);
    report.results().forEach(html::section);
    return html.page + "</html>\n";
  }

  private void summary(Report report) {
    add("<title>%1$s</title><h1>%1$s</h1><table>", "trieway bench " + report.command());
    report.setting().forEach((name, value) -> add("<tr><th>%s<td>%s", name, value));
    add("</table>");
    for (Result result : report.results()) {
      if (!result.faults().isEmpty()) {
        add("<p class=fault><a href='#%1$s'>%1$s</a> failed.</p>", result.id());
      }
    }
    RatioChart ratios = new RatioChart(report.results());
    if (!ratios.isEmpty()) {
      page.append(ratios.draw());
    }
    add("<p>Figures are medians, followed by the least and the greatest round.</p>");
  }

  private void section(Result result) {
    add("<h2 id='%1$s'>%2$s <code>%1$s</code></h2>", result.id(), result.title());
    lines("fault", "Failed: ", result.faults());
    for (Figure figure : result.figures()) {
      add("<h3>%s</h3>", figure.title());
      page.append(BarChart.draw(figure));
    }
    add("<table>");
    for (Score score : result.scores()) {
      add(
          "<tr><th>%s<td>%s<td>%s<td class='%4$s'>%4$s",
          score.samples().name(),
          Numbers.summary(score.samples(), score.unit()),
          score.target() == null ? "" : "target: " + score.target(),
          score.verdict());
    }
    add("</table>");
    lines("note", "", result.notes());
    lines("skipped", "Skipped: ", result.skipped());
  }

  private void lines(String style, String lead, List<String> lines) {
    lines.forEach(line -> add("<p class='%s'>%s</p>", style, lead + line));
  }

  /** Fills markup with text. This is the only way that text gets into the page. */
  private void add(String markup, String... texts) {
    Object[] escaped = new Object[texts.length];
    for (int i = 0; i < texts.length; i++) {
      escaped[i] = escape(texts[i]);
    }
    page.append(markup.formatted(escaped)).append('\n');
  }
}
