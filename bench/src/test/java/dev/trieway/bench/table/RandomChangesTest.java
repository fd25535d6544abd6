package dev.trieway.bench.table;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RandomChangesTest {
  @ParameterizedTest
  @CsvSource({"IPV4,300,true", "IPV4,300,false", "IPV6,2500,true", "IPV6,2500,false"})
  void aSideThatSkipsTheDeletesOrTheAddsAnswersWrongly(
      Family family, int size, boolean skipsDeletes) {
    RouteArray table = Tables.generated(family, size);
    RouteArray changes = RandomChanges.deleteAndReAdd(table);
    RouteArray applied = new RouteArray(family);
    for (int i = 0; i < changes.size(); i++) {
      if ((changes.value(i) == RouteArray.WITHDRAW) != skipsDeletes) {
        applied.add(changes.prefix(i), changes.value(i));
      }
    }
    Keys drawn = Keys.draw(Keys.Kind.ROUTED, changes, 1000);
    List<Address> keys = IntStream.range(0, drawn.size()).mapToObj(drawn::get).toList();

    assertThat(applied.size()).isEqualTo(table.size());
    assertThat(ReferenceModel.answers(table, applied, keys))
        .isNotEqualTo(ReferenceModel.answers(table, changes, keys));
  }
}
