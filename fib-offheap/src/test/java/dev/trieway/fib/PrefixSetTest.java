package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PrefixSetTest {
  private static final int BITS = 12;

  private final Random random = new Random(11);

  private static Address at(Prefix space, int index) {
    Address first = space.address();
    return space.family() == Family.IPV4
        ? Address.ipv4(first.toInt() + index)
        : Address.ipv6(first.high(), first.low() + index);
  }

  private static Prefix block(Prefix space, int first, int bits) {
    return new Prefix(at(space, first), space.family().bits() - bits);
  }

  private PrefixSet randomSet(Prefix space, BitSet model) {
    PrefixSet set = PrefixSet.create();
    for (int changes = random.nextInt(300); changes > 0; changes--) {
      int bits = random.nextInt(1 + random.nextInt(8));
      int first = random.nextInt(1 << BITS) >>> bits << bits;
      int last = Math.min(first + random.nextInt(9), (1 << BITS) - 1);
      switch (random.nextInt(40)) {
        case 0, 10, 11, 12, 13, 14, 15, 16 -> {
          set.remove(block(space, first, bits));
          model.clear(first, first + (1 << bits));
        }
        case 1, 2, 3, 4, 5, 6, 7, 8, 9 -> {
          set.addRange(at(space, first), at(space, last));
          model.set(first, last + 1);
        }
        default -> {
          set.add(block(space, first, bits));
          model.set(first, first + (1 << bits));
        }
      }
    }
    return set;
  }

  private static void addWholeBlocks(
      Prefix space, BitSet model, int first, int bits, List<Prefix> to) {
    if (model.nextClearBit(first) >= first + (1 << bits)) {
      to.add(block(space, first, bits));
    } else if (bits > 0) {
      addWholeBlocks(space, model, first, bits - 1, to);
      addWholeBlocks(space, model, first + (1 << bits - 1), bits - 1, to);
    }
  }

  private static void assertSame(Prefix space, BitSet model, PrefixSet set) {
    for (int i = 0; i < 1 << BITS; i++) {
      assertEquals(model.get(i), set.contains(at(space, i)));
    }
    List<Prefix> shortest = new ArrayList<>();
    addWholeBlocks(space, model, 0, BITS, shortest);
    assertEquals(shortest, set.prefixes());
    assertEquals(model.isEmpty(), set.isEmpty());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "0.0.0.0/20",
        "255.255.240.0/20",
        "::/116",
        "2001:db8::ffff:ffff:ffff:f000/116",
        "ffff:ffff:ffff:ffff:ffff:ffff:ffff:f000/116"
      })
  void agreesWithABitSet(String text) {
    Prefix space = Prefix.parse(text);
    for (int round = 0; round < 25; round++) {
      BitSet first = new BitSet();
      BitSet second = new BitSet();
      PrefixSet a = randomSet(space, first);
      PrefixSet b = randomSet(space, second);
      BitSet model = (BitSet) first.clone();
      model.or(second);
      assertSame(space, model, a.union(b));
      model.andNot(second);
      assertSame(space, model, a.minus(b));
      model.xor(first);
      assertSame(space, model, a.intersection(b));
      assertThat(a.overlaps(b)).isEqualTo(first.intersects(second));
      assertThat(a.equals(b)).isEqualTo(first.equals(second));
      assertThat(a.union(a)).isEqualTo(a).hasSameHashCodeAs(a);
      PrefixSet copy = a.copy();
      a.prefixes().forEach(copy::remove);
      assertSame(space, new BitSet(), copy);
      assertSame(space, first, a);
      assertThat(a.minus(a).isEmpty()).isTrue();
    }
  }

  @Test
  void theFamiliesStayApart() {
    PrefixSet set = PrefixSet.create();
    set.add("128.0.0.0/1");
    set.add("0.0.0.0/1");
    assertThat(set.contains("::192.0.2.1")).isFalse();
    set.addRange("::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff");
    assertThat(set).hasToString("[0.0.0.0/0, ::/0]");
    assertThatIllegalArgumentException().isThrownBy(() -> set.addRange("192.0.2.1", "::1"));
    assertThatIllegalArgumentException().isThrownBy(() -> set.addRange("::2", "::1"));
  }

  @ParameterizedTest
  @CsvSource({
    "::ffff:192.0.2.1, 192.0.2.1",
    "192.0.2.1, 192.0.2.1",
    "::192.0.2.1, ::c000:201",
    "::1:ffff:c000:201, ::1:ffff:c000:201",
    "1::ffff:c000:201, 1::ffff:c000:201"
  })
  void onlyAMappedAddressIsUnmapped(String given, String unmapped) {
    assertThat(Address.parse(given).unmapped()).hasToString(unmapped);
  }

  @Test
  void rangesAroundTheMappedAddressesNeverTurnIntoIpv4() {
    PrefixSet set = PrefixSet.create();
    set.add("::/0");
    set.remove("::fffe:0:0/96");
    PrefixSet reloaded = PrefixSet.create();
    set.prefixes().forEach(reloaded::add);
    assertThat(reloaded).isEqualTo(set);
    assertThat(reloaded.contains("192.0.2.1")).isFalse();
    reloaded.prefixes().forEach(set::remove);
    assertThat(set.isEmpty()).isTrue();

    set.addRange("::fffe:ffff:ffff", "::ffff:0.0.0.1");
    set.addRange("::ffff:255.255.255.255", "::1:0:0:0");
    assertThat(set)
        .hasToString("[0.0.0.0/31, 255.255.255.255/32, ::fffe:ffff:ffff/128, ::1:0:0:0/128]");
  }
}
