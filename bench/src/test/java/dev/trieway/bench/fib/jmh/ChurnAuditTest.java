package dev.trieway.bench.fib.jmh;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.Arrays;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ChurnAuditTest {
  /** The key's answer is 2, then 1 after one change, 3 after two, and 4 after three. */
  @ParameterizedTest
  @CsvSource({
    "0, 0, 2, 0",
    "0, 0, 1, 0",
    "0, 0, 3, 64",
    "1, 1, 2, 64",
    "1, 2, 4, 0",
    "0, 2, -1, 64"
  })
  void anAnswerMustBeOfAStateDuringItsBatch(int before, int after, int answer, int wrong) {
    Prefix inner = Prefix.parse("10.1.0.0/16");
    RouteArray table = new RouteArray(Family.IPV4);
    table.add(Prefix.parse("10.0.0.0/8"), 1);
    table.add(inner, 2);
    RouteArray changes = new RouteArray(Family.IPV4);
    for (int value : new int[] {RouteArray.WITHDRAW, 3, 4}) {
      changes.add(inner, value);
    }
    ChurnAudit audit = new ChurnAudit(table, changes);
    Address[] keys = audit.keysAround(before);
    int[] answers = new int[keys.length];
    Arrays.fill(answers, answer);
    audit.add(keys, answers, before, after);
    assertThat(audit.judge()).containsExactly(64, wrong);
  }
}
