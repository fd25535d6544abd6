package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.trie.TrieWords;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FibTest {
  private final Ipv4Fib fib = Ipv4Fib.create(FibOptions.defaults().withExtensionBytes(4));

  @BeforeEach
  void fill() {
    fib.put(Prefix.parse("10.1.0.0/16"), 2);
    fib.put(Prefix.parse("10.0.0.0/8"), 1);
    fib.put(Prefix.parse("192.0.2.0/24"), 4);
    fib.put(Prefix.parse("10.1.2.0/24"), 3);
  }

  @AfterEach
  void close() {
    fib.close();
  }

  private static int[] values(Stream<Fib.Entry> entries) {
    return entries.mapToInt(Fib.Entry::value).toArray();
  }

  @Test
  void answersQueriesByPrefix() {
    assertThat(fib.match(Address.parse("10.1.9.9")).prefix()).hasToString("10.1.0.0/16");
    assertThat(values(fib.covering(Prefix.parse("10.1.2.0/24")).stream())).containsExactly(3, 2, 1);
    assertThat(values(fib.covered(Prefix.parse("10.1.0.0/16")))).containsExactly(2, 3);
    assertThat(values(fib.dump(Fib.Order.ADDRESS))).containsExactly(1, 2, 3, 4);
    assertThat(values(fib.dump(Fib.Order.PREFIX_LENGTH))).containsExactly(3, 4, 2, 1);
    assertThat(fib.removeIf(entry -> entry.value() % 2 == 1)).isEqualTo(2);
    assertThat(fib.lookup(Address.parse("10.1.2.3"))).isEqualTo(2);
  }

  @Test
  void aHeldPrefixKeepsItsDataAndMatchesNothing() {
    int route = fib.hold(Prefix.parse("10.1.0.0/16"));
    fib.rib().setExtensionInt(route, 0, 42);
    fib.set(route, Fib.NO_ROUTE);
    assertThat(fib.lookup(Address.parse("10.1.9.9"))).isOne();
    fib.set(route, 9);
    assertThat(fib.lookup(Address.parse("10.1.9.9"))).isEqualTo(9);
    assertThat(fib.rib().extensionInt(route, 0)).isEqualTo(42);
    assertThatThrownBy(() -> fib.rib().setNextHop(route, 1))
        .isInstanceOf(UnsupportedOperationException.class);
  }

  @Test
  void aBatchHidesTheGapBetweenADeleteAndAnAdd() {
    Prefix prefix = Prefix.parse("10.1.2.0/24");
    fib.batch(() -> {
      fib.remove(prefix);
      assertThat(fib.get(prefix)).isEqualTo(Fib.NO_ROUTE);
      assertThat(fib.lookup(prefix.address())).isEqualTo(3);
      fib.put(prefix, 8);
    });
    assertThat(fib.lookup(prefix.address())).isEqualTo(8);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 63, 64, 65, 200})
  void aBatchLookupFillsExactlyItsCountEvenInPlace(int count) {
    int[] addresses = new Random(count).ints(count + 1, 0x0a01_0100, 0x0a01_0400).toArray();
    try (Ipv4Fib.Reader reader = fib.reader()) {
      int[] expected = Arrays.stream(addresses).map(reader::lookup).toArray();
      expected[count] = addresses[count];
      reader.lookup(addresses, addresses, count);
      assertThat(addresses).containsExactly(expected);
      assertThatThrownBy(() -> reader.lookup(addresses, new int[count], count + 1))
          .isInstanceOf(IndexOutOfBoundsException.class);
    }
  }

  @Test
  void refusesMalformedPrefixes() {
    assertThatIllegalArgumentException().isThrownBy(() -> fib.put(0, 33, 1));
    assertThatIllegalArgumentException().isThrownBy(() -> fib.put(0, -1, 1));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> fib.put(0x0a00_0001, 8, 1))
        .withMessage("10.0.0.1/8 has host bits set; its network is 10.0.0.0/8");
    assertThatIllegalArgumentException().isThrownBy(() -> fib.put(Prefix.parse("::/0"), 1));
  }

  @Test
  void theVerifierFindsAWrongAnswerAndAWrongNode() {
    assertThat(fib.verify()).isEmpty();
    int route = fib.rib().exact(Prefix.parse("10.1.2.0/24"));
    fib.table.tree.nodes.setNextHop(route, 9);
    assertThat(fib.verify()).contains("the trie has 3 where the RIB has 9, at 10.1.2.0");
    ByteBuffer array = fib.table.store.pool().bytes();
    array.putInt(NodePool.ROOT, array.getInt(NodePool.ROOT) | ~TrieWords.TAG_MASK);
    assertThat(fib.verify()).contains("a node lies outside the table's memory");
  }

  @Test
  void describesItsShape() {
    try (Ipv4Fib small = Ipv4Fib.create(FibOptions.defaults().withThresholds(3200, 1600))) {
      small.put(Prefix.parse("192.0.2.0/26"), 1);
      small.put(Prefix.parse("192.0.2.64/26"), 2);
      small.put(Prefix.parse("192.0.2.128/25"), 3);
      FibStats stats = small.stats();
      assertThat(stats.skipNodes()).isOne();
      assertThat(stats.nodesByWidth()).containsOnlyKeys(4);
      assertThat(stats.lines()).isOne();
      assertThat(stats.maxDepth()).isEqualTo(3);
      assertThat(stats.averageDepth()).isEqualTo(3);
      assertThat(stats.emptyChildren()).isEqualTo(15);
      assertThat(stats.fullChildren()).isOne();
      assertThat(small.toDot())
          .contains(
              "\"192.0.0.0/4\":p1 -> \"192.0.2.0/24\"", "192.0.2.128 to 192.0.2.255: value 3");
    }
  }
}
