package dev.trieway.bench;

import dev.trieway.bench.report.RatioChart;
import dev.trieway.bench.report.Report;
import dev.trieway.bench.report.Result;
import dev.trieway.control.base.Failure;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code trieway bench chart}. */
@Command(name = "chart", description = "Print an SVG chart of the ratios in earlier JSON reports.")
final class ChartCommand implements Callable<Integer> {
  @Spec private @Nullable CommandSpec spec;

  @Parameters(
      paramLabel = "REPORT",
      arity = "1..*",
      description = "A JSON report. Of a case that is in several, the last counts.")
  private List<Path> reports = new ArrayList<>();

  @Override
  public Integer call() throws IOException {
    Map<String, Result> results = new LinkedHashMap<>();
    for (Path file : reports) {
      Report.read(file).results().forEach(result -> results.put(result.id(), result));
    }
    RatioChart chart = new RatioChart(List.copyOf(results.values()));
    if (chart.isEmpty()) {
      throw Failure.badInput("these reports hold no speed ratio");
    }
    Objects.requireNonNull(spec).commandLine().getOut().print(chart.draw());
    return 0;
  }
}
