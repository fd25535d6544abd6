package dev.trieway.bench.report;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What one case found. The case fills it in as it goes, so a failure keeps the earlier figures.
 *
 * @param skipped the peers or parts that could not run here, each with its reason
 * @param faults wrong answers and failures; any makes the command exit with status 1
 */
public record Result(
    String id,
    String title,
    List<Figure> figures,
    List<Score> scores,
    List<String> notes,
    List<String> skipped,
    List<String> faults) {

  public static Result begin(String id, String title) {
    return new Result(
        id,
        title,
        new ArrayList<>(),
        new ArrayList<>(),
        new ArrayList<>(),
        new ArrayList<>(),
        new ArrayList<>());
  }

  public void figure(String what, String unit, List<Samples> series) {
    figures.add(new Figure(what, unit, List.copyOf(series)));
  }

  public void score(Samples samples, String unit, @Nullable Target target) {
    scores.add(new Score(samples, unit, target));
  }

  public void ratio(Samples ours, Samples theirs, @Nullable Target target) {
    score(ours.over(theirs), Score.TIMES, target);
  }

  /** Compares the speeds of two sides whose samples are times. */
  public void speedUp(Samples ours, Samples theirs, Target target) {
    String name = ours.name() + " / " + theirs.name() + ", in speed";
    score(theirs.over(ours).named(name), Score.TIMES, target);
  }

  public void note(String text) {
    addOnce(notes, text);
  }

  public void skip(String what, String why) {
    addOnce(skipped, what + ": " + why);
  }

  public void fault(String text) {
    addOnce(faults, text);
  }

  private static void addOnce(List<String> lines, String text) {
    if (!lines.contains(text)) {
      lines.add(text);
    }
  }
}
