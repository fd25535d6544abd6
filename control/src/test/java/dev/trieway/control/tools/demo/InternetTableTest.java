package dev.trieway.control.tools.demo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class InternetTableTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 1000, 200_000})
  void hasExactlySoManyDistinctPrefixesInOrder(int size) {
    List<Prefix> table = InternetTable.generate(size, 7);
    assertThat(table.size()).isEqualTo(size);
    assertThat(IntStream.range(1, size).filter(i -> table.get(i - 1).compareTo(table.get(i)) >= 0))
        .isEmpty();
    Prefix lab = Prefix.parse("198.18.0.0/15");
    assertThat(table.stream().filter(p -> p.contains(lab) || lab.contains(p))).isEmpty();
  }

  @Test
  void seedDecidesTheTable() {
    assertThat(InternetTable.generate(1000, 1))
        .isEqualTo(InternetTable.generate(1000, 1))
        .isNotEqualTo(InternetTable.generate(1000, 2));
    assertThat(InternetTable.generate(1000, 1).of(Family.IPV6).size()).isCloseTo(150, within(1));
  }
}
