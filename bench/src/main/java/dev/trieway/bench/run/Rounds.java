package dev.trieway.bench.run;

import dev.trieway.bench.report.Samples;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** The scores of contenders that took turns, so that all of them met the same noise. */
public final class Rounds {
  private final Map<Contender, List<double[]>> turns = new LinkedHashMap<>();

  private Rounds() {}

  /** Gives each contender one turn a round, and reverses their order from round to round. */
  public static Rounds alternate(List<Contender> contenders, int count, Progress progress)
      throws IOException {
    Rounds rounds = new Rounds();
    contenders.forEach(contender -> rounds.turns.put(contender, new ArrayList<>()));
    for (int round = 0; round < count; round++) {
      for (Contender contender : round % 2 == 0 ? contenders : contenders.reversed()) {
        progress.detail("round " + (round + 1) + " of " + count + ", " + contender.name());
        rounds.turnsOf(contender).add(contender.turn().take());
      }
    }
    return rounds;
  }

  public Samples of(Contender contender) {
    return of(contender, 0);
  }

  /** Returns one column of the numbers that each turn gave. Column 0 is the score. */
  public Samples of(Contender contender, int column) {
    return new Samples(
        contender.name(), turnsOf(contender).stream().map(turn -> turn[column]).toList());
  }

  public List<Samples> all() {
    return all(0);
  }

  public List<Samples> all(int column) {
    return turns.keySet().stream().map(contender -> of(contender, column)).toList();
  }

  private List<double[]> turnsOf(Contender contender) {
    return Objects.requireNonNull(turns.get(contender));
  }
}
