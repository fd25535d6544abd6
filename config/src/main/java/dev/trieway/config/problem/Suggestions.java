package dev.trieway.config.problem;

import java.util.Collection;
import java.util.Comparator;
import java.util.Locale;
import java.util.Optional;

/** Finds the word that a user probably meant. */
public final class Suggestions {
  private static final int LONGEST_WORD = 64;

  private Suggestions() {}

  /** {@return {@code "; did you mean 'x'?"}, or nothing if no known word is close} */
  public static String hint(String typed, Collection<String> known) {
    return closest(typed, known)
        .map(word -> "; did you mean " + Terminal.quote(word) + "?")
        .orElse("");
  }

  /** {@return the known word with the smallest edit distance, if that is small} */
  public static Optional<String> closest(String typed, Collection<String> known) {
    if (typed.length() > LONGEST_WORD) {
      return Optional.empty();
    }
    String word = typed.toLowerCase(Locale.ROOT);
    return known.stream()
        .filter(other -> distance(word, other) <= Math.max(1, other.length() / 4))
        .sorted()
        .min(Comparator.comparingInt(other -> distance(word, other)));
  }

  /** Counts insertions, deletions, replacements and swaps of neighbours. */
  private static int distance(String a, String b) {
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int replace = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        cost[i][j] = Math.min(replace, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          cost[i][j] = Math.min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
      }
    }
    return cost[a.length()][b.length()];
  }
}
