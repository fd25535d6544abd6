package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RibTest {
  private static Rib create(Family family, int maxNodes, int extensionBytes) {
    return family == Family.IPV4
        ? Ipv4Rib.create(maxNodes, extensionBytes)
        : Ipv6Rib.create(maxNodes, extensionBytes);
  }

  /** An IPv4 prefix, or the same under 2001:db8::/96. */
  private static Prefix in(Family family, String text) {
    Prefix ipv4 = Prefix.parse(text);
    return family == Family.IPV4
        ? ipv4
        : new Prefix(Address.parse("2001:db8::" + ipv4.address()), 96 + ipv4.length());
  }

  private static List<Prefix> walk(Rib rib, Prefix under, Rib.Walk which) {
    List<Prefix> visited = new ArrayList<>();
    rib.walk(under, which, route -> visited.add(rib.prefix(route)));
    return visited;
  }

  @ParameterizedTest
  @EnumSource
  void aHandleEndsWithItsRoute(Family family) {
    try (Rib rib = create(family, 100, 0)) {
      int route = rib.insert(in(family, "10.0.0.0/8"), 5);
      assertThat(rib.nextHop(route)).isEqualTo(5);
      rib.remove(in(family, "10.0.0.0/8"));
      for (int handle : new int[] {route, Rib.NONE, route + 1}) {
        assertThatIllegalArgumentException().isThrownBy(() -> rib.nextHop(handle));
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void givesTheResultsOfDpdksGuide(Family family) {
    Prefix small = in(family, "10.0.0.0/29");
    Prefix half = in(family, "10.0.0.128/25");
    Prefix inHalf = in(family, "10.0.0.160/27");
    Prefix common = in(family, "10.0.0.0/24");
    try (Rib rib = create(family, 100, 0)) {
      List.of(half, in(family, "10.0.1.0/24"), inHalf, small).forEach(p -> rib.insert(p, 1));
      assertThat(rib.prefix(rib.longestMatch(in(family, "10.0.0.1").address()))).isEqualTo(small);
      assertThat(rib.prefix(rib.exact(half))).isEqualTo(half);
      assertThat(rib.exact(common)).isEqualTo(Rib.NONE);
      assertThat(rib.parent(rib.exact(inHalf))).isEqualTo(rib.exact(half));
      assertThat(rib.parent(rib.exact(half))).isEqualTo(Rib.NONE);
      assertThat(walk(rib, common, Rib.Walk.ALL)).containsExactly(small, inHalf, half);
      assertThat(walk(rib, common, Rib.Walk.TOPMOST)).containsExactly(small, half);
    }
  }

  @ParameterizedTest
  @EnumSource
  void failsOverThroughListsInTheExtensionBlock(Family family) {
    int nextInList = 0;
    int feasible = 8;
    int[] heads = {Rib.NONE, Rib.NONE};
    try (Rib rib = create(family, 1000, 16);
        Fib fib = Fib.create(family, FibOptions.defaults())) {
      for (int i = 0; i < 200; i++) {
        int active = i % 2;
        int route = rib.insert(in(family, "10.0." + i + ".0/24"), active);
        rib.setExtensionLong(route, feasible, 100 + i);
        rib.setExtensionInt(route, nextInList, heads[active]);
        heads[active] = route;
        fib.put(rib.prefix(route), active);
      }
      for (int route = heads[0]; route != Rib.NONE; route = rib.extensionInt(route, nextInList)) {
        rib.setNextHop(route, rib.extensionLong(route, feasible));
        fib.put(rib.prefix(route), (int) rib.nextHop(route));
      }
      for (int i = 0; i < 200; i++) {
        assertThat(fib.lookup(in(family, "10.0." + i + ".9").address()))
            .isEqualTo(i % 2 == 0 ? 100 + i : 1);
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void agreesWithASortedMapAndKeepsItsHandles(Family family) {
    long seed = 6;
    Random random = new Random(seed);
    Prefix area = in(family, "10.0.0.0/23");
    TreeMap<Prefix, Integer> handles = new TreeMap<>();
    try (Rib rib = create(family, Integer.MAX_VALUE, 3)) {
      for (int step = 0; step < 2000; step++) {
        Prefix prefix =
            Prefix.covering(Tables.inside(area, random), family.bits() - random.nextInt(12));
        List<Prefix> inside =
            handles.keySet().stream()
                .filter(other -> prefix.contains(other) && !prefix.equals(other))
                .sorted(Comparator.comparing(Prefix::last).thenComparing(Comparator.reverseOrder()))
                .toList();
        List<Prefix> topmost =
            inside.stream()
                .filter(p -> inside.stream().filter(cover -> cover.contains(p)).count() == 1)
                .toList();
        assertThat(walk(rib, prefix, Rib.Walk.ALL)).as("seed %d", seed).isEqualTo(inside);
        assertThat(walk(rib, prefix, Rib.Walk.TOPMOST)).isEqualTo(topmost);
        Prefix higher = handles.higherKey(prefix);
        assertThat(rib.next(Prefix.all(family), prefix))
            .isEqualTo(higher == null ? Rib.NONE : handles.get(higher));
        int dice = random.nextInt(100);
        if (dice < 3) {
          Rib.Walk which = Rib.Walk.values()[dice % 2];
          rib.walk(prefix, which, route -> rib.remove(rib.prefix(route)));
          (which == Rib.Walk.ALL ? inside : topmost).forEach(handles::remove);
        } else if (dice < 30) {
          assertThat(rib.remove(prefix)).isEqualTo(handles.remove(prefix) != null);
        } else if (!handles.containsKey(prefix)) {
          int route = rib.insert(prefix, ~(long) prefix.hashCode() << 20);
          assertThat(rib.extensionByte(route, 2)).isZero();
          rib.setExtensionByte(route, 2, (byte) 9);
          handles.put(prefix, route);
        }
        assertThat(rib.size()).isEqualTo(handles.size());
        assertThat(rib.nodes()).isLessThanOrEqualTo(Math.max(0, 2 * rib.size() - 1));
      }
      handles.forEach((prefix, route) -> {
        assertThat(rib.prefix(route)).isEqualTo(prefix);
        assertThat(rib.nextHop(route)).isEqualTo(~(long) prefix.hashCode() << 20);
      });
    }
  }

  @Test
  void refusesWhatWouldCorruptIt() {
    Rib rib = Ipv4Rib.create(2, 4);
    int route = rib.insert(Prefix.parse("10.0.0.0/8"), 1);
    assertThatThrownBy(() -> rib.insert(Prefix.parse("11.0.0.0/8"), 2))
        .isInstanceOf(TableFullException.class);
    assertThat(rib.nodes()).isOne();
    assertThatThrownBy(() -> rib.extensionInt(route, 1))
        .isInstanceOf(IndexOutOfBoundsException.class);
    assertThatIllegalArgumentException().isThrownBy(() -> rib.exact(Prefix.parse("::/0")));
    assertThatIllegalArgumentException().isThrownBy(() -> rib.nextHop(Rib.NONE));
    rib.remove(rib.prefix(route));
    assertThatIllegalArgumentException().isThrownBy(() -> rib.nextHop(route));
    rib.close();
    assertThatIllegalStateException().isThrownBy(() -> rib.exact(Prefix.parse("10.0.0.0/8")));
  }
}
