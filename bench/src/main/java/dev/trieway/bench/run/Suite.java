package dev.trieway.bench.run;

import dev.trieway.bench.report.HtmlReport;
import dev.trieway.bench.report.Numbers;
import dev.trieway.bench.report.Report;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.TextReport;
import dev.trieway.bench.table.Tables;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Json;
import dev.trieway.control.base.Log;
import dev.trieway.control.command.Subcommand;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** A command that runs a choice of cases, one after another, and reports on them. */
public abstract class Suite extends Subcommand {
  @Option(
      names = "--case",
      paramLabel = "NAME",
      split = ",",
      description = "Run only these cases. A * stands for any text.")
  private List<String> patterns = new ArrayList<>();

  @Option(names = "--list", description = "List the cases, and run none.")
  private boolean list;

  @Option(names = "--rounds", paramLabel = "N", description = "Turns of each side in a case.")
  private @Nullable Integer rounds;

  @Option(names = "--seconds", paramLabel = "S", description = "Length of one turn, such as 0.2.")
  private @Nullable Double seconds;

  @Option(
      names = "--routes",
      paramLabel = "FILE",
      description = "A route file. Default: a generated table of the Internet's size and shape.")
  private @Nullable Path routes;

  @Option(
      names = "--out",
      paramLabel = "FOLDER",
      description = "Where the JSON and HTML reports go. Default: ${DEFAULT-VALUE}.")
  private Path folder = Path.of("bench-results");

  private final int defaultRounds;
  private final double defaultSeconds;

  protected Suite(int defaultRounds, double defaultSeconds) {
    this.defaultRounds = defaultRounds;
    this.defaultSeconds = defaultSeconds;
  }

  /** Lists the cases. It must start no work, since most of them may not run. */
  protected abstract List<Case> cases(BenchSession session) throws IOException;

  @Override
  protected final void run() throws IOException {
    Pace pace = pace();
    Scope scope = new Scope();
    Thread onSignal = new Thread(scope::close);
    Runtime.getRuntime().addShutdownHook(onSignal);
    try (scope) {
      BenchSession session = new BenchSession(new Tables(routes), scope.folder(), pace);
      List<Case> all = cases(session);
      if (list) {
        all.forEach(each -> print("%-24s %s%s\n".formatted(each.id(), each.title(), mark(each))));
        return;
      }
      List<Case> chosen = choose(all);
      Files.createDirectories(folder);
      session.tables().load();
      publish(session, run(chosen, scope, pace.progress()));
    }
  }

  private Pace pace() {
    int count = rounds == null ? defaultRounds : rounds;
    double turn = seconds == null ? defaultSeconds : seconds;
    if (count < 1 || count > 100) {
      throw Failure.badInput("--rounds must be from 1 to 100");
    }
    if (!(turn >= 0.01 && turn <= 120)) {
      throw Failure.badInput("--seconds must be from 0.01 to 120");
    }
    Progress progress = new Progress(System.err);
    return new Pace(count, Duration.ofMillis(Math.round(turn * 1000)), progress);
  }

  private static String mark(Case each) {
    return each.standard() ? "" : " (only when named)";
  }

  private List<Case> choose(List<Case> all) {
    if (patterns.isEmpty()) {
      return all.stream().filter(Case::standard).toList();
    }
    for (String pattern : patterns) {
      if (all.stream().noneMatch(each -> matches(pattern, each))) {
        throw Failure.badInput("no case matches '" + pattern + "'; --list names them");
      }
    }
    return all.stream()
        .filter(each -> patterns.stream().anyMatch(pattern -> matches(pattern, each)))
        .toList();
  }

  private static boolean matches(String pattern, Case candidate) {
    return candidate.id().matches(Pattern.quote(pattern).replace("*", "\\E.*\\Q"));
  }

  private List<Result> run(List<Case> chosen, Scope outer, Progress progress) {
    List<Result> results = new ArrayList<>();
    for (Case each : chosen) {
      progress.step("[%d/%d] %s".formatted(results.size() + 1, chosen.size(), each.id()));
      Result result = Result.begin(each.id(), each.title());
      try (Scope scope = outer.inner()) {
        each.body().run(scope, result);
      } catch (Unavailable e) {
        e.report(result);
      } catch (IOException | RuntimeException e) {
        result.fault(Failure.of(e).getMessage());
        Log.debug(e);
      }
      results.add(result);
      progress.clear();
      if (!json()) {
        print(TextReport.of(result));
      }
    }
    return results;
  }

  private void publish(BenchSession session, List<Result> results) throws IOException {
    Pace pace = session.pace();
    Map<String, String> setting = new LinkedHashMap<>();
    setting.put("machine", ProcFiles.describe());
    setting.put("table", session.tables().describe());
    setting.put(
        "rounds",
        pace.rounds() + " of " + Numbers.format(pace.turn().toMillis() / 1e3) + " s, alternating");
    String name = getClass().getAnnotation(Command.class).name();
    Report report = new Report(Report.VERSION, name, setting, results);
    Path data = Files.writeString(folder.resolve(name + ".json"), Json.write(report) + "\n");
    Path page = Files.writeString(folder.resolve(name + ".html"), HtmlReport.of(report));
    if (json()) {
      printJson(report);
    }
    pace.progress().step("wrote " + data + " and " + page);
    if (report.hasFaults()) {
      throw Failure.failed("a case failed or gave wrong answers; the report names it");
    }
  }

  private void print(String text) {
    out().print(text);
    out().flush();
  }
}
