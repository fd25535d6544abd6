package dev.trieway.bench.fib;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.fib.jmh.WorkloadFiles;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.RandomChanges;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AnswerCheckerTest {
  private final Result result = Result.begin("case", "A case");

  @ParameterizedTest
  @CsvSource({"IPV4, UNIFORM", "IPV4, ROUTED", "IPV6, ROUTED"})
  void acceptsALinearScan(Family family, Keys.Kind kind) {
    RouteArray table = Tables.generated(family, 500);
    Keys keys = Keys.draw(kind, table, 2000);
    int[] answers = scan(table, keys);
    checker(table, new RouteArray(family), keys).check("the scan", answers);

    assertThat(result.faults()).isEmpty();
    assertThat(Arrays.stream(answers).anyMatch(value -> value < 0))
        .isEqualTo(kind == Keys.Kind.UNIFORM);
  }

  @Test
  void namesTheAddressOfAWrongAnswer() {
    RouteArray table = Tables.generated(Family.IPV4, 100);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, 64);
    int[] answers = scan(table, keys);
    answers[40] = 99;
    AnswerChecker checker = checker(table, new RouteArray(Family.IPV4), keys);
    checker.check("Trieway", answers);
    checker.conclude();

    assertThat(result.faults())
        .singleElement()
        .asString()
        .startsWith("Trieway answers 99 for " + keys.get(40));
    assertThat(result.notes()).isEmpty();
  }

  @Test
  void comparesTheSidesPastTheModelsKeys() {
    RouteArray table = Tables.generated(Family.IPV4, 10);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, AnswerChecker.MODEL_KEYS + 64);
    int[] answers = scan(table, keys);
    AnswerChecker checker = checker(table, new RouteArray(Family.IPV4), keys);
    checker.check("Trieway", answers.clone());
    answers[answers.length - 1] = 99;
    checker.check("DPDK", answers);

    assertThat(result.faults())
        .singleElement()
        .asString()
        .contains("DPDK answers 99", "and Trieway");
  }

  @Test
  void noticesChangesThatWereNotMade() {
    RouteArray table = Tables.generated(Family.IPV6, 100);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, 64);
    checker(table, RandomChanges.deleteAndReAdd(table), keys).check("Trieway", scan(table, keys));

    assertThat(result.faults()).hasSize(1);
  }

  private AnswerChecker checker(RouteArray table, RouteArray changes, Keys keys) {
    return new AnswerChecker(
        new FibWorkload(new WorkloadFiles(Path.of("unused")), table, changes, keys), result);
  }

  private static int[] scan(RouteArray table, Keys keys) {
    return IntStream.range(0, keys.size()).map(key -> scan(table, keys.get(key))).toArray();
  }

  private static int scan(RouteArray table, Address key) {
    return IntStream.range(0, table.size())
        .filter(i -> table.prefix(i).contains(key))
        .boxed()
        .max(Comparator.comparingInt(table::length))
        .map(table::value)
        .orElse(-1);
  }
}
