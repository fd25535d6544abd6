package dev.trieway.bench.fib;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.ReferenceModel;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Compares every side's answers with the model's on the first keys, and with each other on all
 * keys.
 */
final class AnswerChecker {
  static final int MODEL_KEYS = 1 << 16;

  private final Keys keys;
  private final Result result;
  private final int[] expected;
  private final Map<String, int[]> right = new LinkedHashMap<>();

  AnswerChecker(FibWorkload workload, Result result) {
    this.result = result;
    keys = workload.keys();
    expected =
        ReferenceModel.answers(
            workload.table(),
            workload.changes(),
            IntStream.range(0, Math.min(keys.size(), MODEL_KEYS)).mapToObj(keys::get).toList());
  }

  void check(String name, int[] answers) {
    if (answers.length < expected.length) {
      result.fault(name + " gave only " + answers.length + " answers");
    } else if (agree(name, answers, "the model", expected)
        && right.entrySet().stream()
            .limit(1)
            .allMatch(first -> agree(name, answers, first.getKey(), first.getValue()))) {
      right.put(name, answers);
    }
  }

  /** Notes what was compared, unless something was wrong. */
  void conclude() {
    if (result.faults().isEmpty()) {
      int compared = right.values().stream().mapToInt(answers -> answers.length).min().orElse(0);
      result.note(
          right.size() == 1
              ? "It gave the model's answers for %,d keys.".formatted(expected.length)
              : "All sides gave the same answers for %,d keys, and the model's for %,d."
                  .formatted(compared, expected.length));
    }
  }

  private boolean agree(String name, int[] answers, String otherName, int[] others) {
    int count = Math.min(answers.length, others.length);
    int key = Arrays.mismatch(answers, 0, count, others, 0, count);
    if (key >= 0) {
      result.fault(
          "%s answers %d for %s, and %s %d"
              .formatted(name, answers[key], keys.get(key), otherName, others[key]));
    }
    return key < 0;
  }
}
