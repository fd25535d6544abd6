package dev.trieway.forwarder.table;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.within;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NextHopTableTest {
  private static final int FLOWS = 40_000;
  private static final Address DESTINATION = Address.parse("203.0.113.9");

  private final NextHopTable table = new NextHopTable(2);

  private static Path path(int number, int weight) {
    return new Path("port", Address.ipv4(0xC6120000 + number), weight);
  }

  /** The path of each of many flows, which differ in few bits. */
  private List<Path> spread(List<Path> paths) {
    int id = table.add(new Action.Forward(paths));
    return IntStream.range(0, FLOWS)
        .mapToObj(
            i -> new Flow(Address.ipv4(0xC0000200 + i % 200), DESTINATION, 0, 6, i / 200, 443))
        .map(flow -> table.decide(id, flow).path())
        .toList();
  }

  @ParameterizedTest
  @ValueSource(strings = {"1 1", "1 3", "1 2 3 4", "256 10", "5 5 5 5 5 5 5 5 5 5 5 5 5 5 5 5"})
  void pathsShareFlowsByWeight(String text) {
    int[] weights = Stream.of(text.split(" ")).mapToInt(Integer::parseInt).toArray();
    List<Path> paths =
        IntStream.range(0, weights.length).mapToObj(i -> path(i, weights[i])).toList();
    List<Path> chosen = spread(paths);
    for (Path path : paths) {
      double expected = (double) FLOWS * path.weight() / IntStream.of(weights).sum();
      assertThat((double) Collections.frequency(chosen, path))
          .isCloseTo(expected, within(4 * Math.sqrt(expected)));
    }
  }

  @Test
  void aPathListedTwiceGetsTwoShares() {
    List<Path> chosen = spread(List.of(path(1, 1), path(2, 1), path(1, 1)));
    assertThat(Collections.frequency(chosen, path(2, 1))).isCloseTo(FLOWS / 3, within(500));
  }

  @Test
  void aDeadPathMovesOnlyItsOwnFlows() {
    List<Path> paths =
        new ArrayList<>(IntStream.range(0, 5).mapToObj(i -> path(i, 1 + i % 3)).toList());
    List<Path> before = spread(paths);
    while (paths.size() > 1) {
      Path dead = paths.remove(paths.size() / 2);
      Collections.reverse(paths);
      List<Path> old = before;
      List<Path> now = spread(paths);
      assertThat(
              IntStream.range(0, FLOWS)
                  .filter(i -> !now.get(i).equals(old.get(i)))
                  .mapToObj(old::get)
                  .distinct())
          .containsExactly(dead);
      before = now;
    }
  }

  @Test
  void anIdIsReusedOnlyOnceEveryWorkerHasLeftItsBatch() {
    NextHopReader worker = table.reader(1);
    int id = table.add(Action.Terminal.LOCAL);
    worker.enter();
    table.remove(id);

    assertThat(table.add(Action.Terminal.BLACKHOLE)).isNotEqualTo(id);
    assertThat(worker.word(id)).isEqualTo(PathListWord.LOCAL);
    assertThatIllegalArgumentException().isThrownBy(() -> table.set(id, Action.Terminal.LOCAL));

    worker.exit();
    worker.enter();
    assertThat(table.add(Action.Terminal.PROHIBIT)).isEqualTo(id);
  }

  @Test
  void aLoopAmongChainsIsNoRoute() {
    int id = table.add(Action.Terminal.LOCAL);
    table.set(id, new Action.Chain(List.of(), id));
    assertThat(table.decide(id, TestRouter.flowTo(DESTINATION, 0)).action()).isNull();
  }

  @Test
  void neighboursComeAndGoLikeAMapsEntries() {
    long seed = 7;
    System.out.println("neighbour seed " + seed);
    SplittableRandom random = new SplittableRandom(seed);
    Map<Address, MacAddress> model = new HashMap<>();
    int connected = table.add(Action.forward(new Path("port", null, 1)));
    for (int step = 0; step < 50_000; step++) {
      int bits = random.nextInt(500);
      // The two families' addresses have the same bits.
      Address address =
          random.nextBoolean() ? Address.ipv4(bits) : Address.ipv6((long) bits << 32, 0);
      assertThat(table.decide(connected, TestRouter.flowTo(address, 0)).neighbor())
          .isEqualTo(model.get(address));
      if (random.nextBoolean()) {
        model.put(address, new MacAddress(random.nextLong() >>> 16));
        table.setNeighbor("port", address, model.get(address));
      } else {
        model.remove(address);
        table.removeNeighbor("port", address);
      }
    }
    assertThat(table.counters()).containsExactly(new NextHopCounters("port", null, 0, 0));
  }
}
