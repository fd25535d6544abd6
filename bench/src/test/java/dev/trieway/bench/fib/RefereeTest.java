package dev.trieway.bench.fib;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.fib.jmh.Inputs;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.table.Changes;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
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

class RefereeTest {
  private final Result result = Result.begin("case", "A case");

  @ParameterizedTest
  @CsvSource({"IPV4, UNIFORM", "IPV4, ROUTED", "IPV6, ROUTED", "IPV6, ZIPF"})
  void acceptsALinearScan(Family family, Keys.Kind kind) {
    Routes table = Tables.generated(family, 500);
    Keys keys = Keys.draw(kind, table, 2000);
    int[] answers = scan(table, keys);
    referee(table, new Routes(family), keys).check("the scan", answers);

    assertThat(result.faults()).isEmpty();
    assertThat(Arrays.stream(answers).anyMatch(value -> value < 0))
        .isEqualTo(kind == Keys.Kind.UNIFORM);
  }

  @Test
  void namesTheAddressOfAWrongAnswer() {
    Routes table = Tables.generated(Family.IPV4, 100);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, 64);
    int[] answers = scan(table, keys);
    answers[40] = 99;
    Referee referee = referee(table, new Routes(Family.IPV4), keys);
    referee.check("Trieway", answers);
    referee.conclude();

    assertThat(result.faults())
        .singleElement()
        .asString()
        .startsWith("Trieway answers 99 for " + keys.get(40));
    assertThat(result.notes()).isEmpty();
  }

  @Test
  void comparesTheSidesPastTheModelsKeys() {
    Routes table = Tables.generated(Family.IPV4, 10);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, Referee.MODEL_KEYS + 64);
    int[] answers = scan(table, keys);
    Referee referee = referee(table, new Routes(Family.IPV4), keys);
    referee.check("Trieway", answers.clone());
    answers[answers.length - 1] = 99;
    referee.check("DPDK", answers);

    assertThat(result.faults())
        .singleElement()
        .asString()
        .contains("DPDK answers 99", "and Trieway");
  }

  @Test
  void noticesChangesThatWereNotMade() {
    Routes table = Tables.generated(Family.IPV6, 100);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, 64);
    referee(table, Changes.deleteAndReAdd(table), keys).check("Trieway", scan(table, keys));

    assertThat(result.faults()).hasSize(1);
  }

  private Referee referee(Routes table, Routes changes, Keys keys) {
    return new Referee(
        new Workload(new Inputs(Path.of("unused")), table, changes, keys, null), result);
  }

  private static int[] scan(Routes table, Keys keys) {
    return IntStream.range(0, keys.size()).map(key -> scan(table, keys.get(key))).toArray();
  }

  private static int scan(Routes table, Address key) {
    return IntStream.range(0, table.size())
        .filter(i -> table.prefix(i).contains(key))
        .boxed()
        .max(Comparator.comparingInt(table::length))
        .map(table::value)
        .orElse(-1);
  }
}
