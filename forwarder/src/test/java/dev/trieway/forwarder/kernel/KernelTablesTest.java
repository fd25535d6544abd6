package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.BpfTestRun;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The kernel's program reads the tables rightly: when they are large, and while they change. */
@Tag("slow")
class KernelTablesTest {
  private static final long SEED = Long.getLong("trieway.seed", 13);
  private static final int NO_ROUTE = -1;

  private final TestRouter router = new TestRouter();
  private final NextHopTable nextHops = router.dataplane.nextHops();
  private final Map<Family, byte[]> templates =
      Map.of(
          Family.IPV4, Packets.ip("192.0.2.9", "192.0.2.9").build(),
          Family.IPV6, Packets.ip("2001:db8::9", "2001:db8::9").build());
  private HookedPort in;

  @BeforeEach
  void start() throws IOException {
    HookedPort.startKernelPath(router);
    in = HookedPort.addLingering(router, "in");
  }

  @AfterEach
  void close() {
    router.close();
  }

  @Test
  void bothEndsOfEveryPrefixOfTheFullTableGoWhereAModelSays() throws IOException {
    java.nio.file.Path file =
        java.nio.file.Path.of(System.getProperty("trieway.data"), "tables/full-table.txt.gz");
    assumeTrue(Files.exists(file), "the full table is absent");
    SplittableRandom random = new SplittableRandom(SEED);
    int[] ids = IntStream.range(0, 3000).map(gateway -> nextHops.add(through(gateway))).toArray();
    Map<Prefix, Integer> model = new HashMap<>();
    try (BufferedReader lines =
        new BufferedReader(
            new InputStreamReader(
                new GZIPInputStream(Files.newInputStream(file)), StandardCharsets.UTF_8))) {
      // Most values fit a byte, so that the trie has slots of every width.
      lines
          .lines()
          .forEach(line ->
              model.put(
                  Prefix.parse(line.split("\\s")[0]),
                  random.nextInt(random.nextInt(500) == 0 ? ids.length : 200)));
    }
    router.ipv4.batch(() ->
        router.ipv6.batch(
            () -> model.forEach((prefix, gateway) -> fib(prefix).put(prefix, ids[gateway]))));

    assertThat(model).hasSizeGreaterThan(1_000_000);
    for (Prefix prefix : model.keySet()) {
      for (Address address : List.of(prefix.address(), prefix.last())) {
        Integer expected = null;
        for (int length = address.family().bits(); expected == null; length--) {
          expected = model.get(Prefix.covering(address, length));
        }
        if (gatewayOf(address) != expected) {
          assertThat(gatewayOf(address)).as("the gateway of %s", address).isEqualTo(expected);
        }
      }
    }
  }

  /**
   * Each of 64 networks in each family has gateways of its own. Prefixes inside come and go, and so
   * do their ids, so a packet that met freed or reused memory would leave for another network's.
   */
  @Test
  void noPacketGoesAstrayWhileEverythingChanges() throws Exception {
    System.out.println("churn seed " + SEED);
    SharedTries.poisonFreedMemory(router.ipv4);
    SharedTries.poisonFreedMemory(router.ipv6);
    SplittableRandom random = new SplittableRandom(SEED);
    for (int network = 0; network < 128; network++) {
      Prefix cover = Prefix.covering(inside(network, random), 14);
      fib(cover).put(cover, nextHops.add(through(network)));
    }
    AtomicBoolean done = new AtomicBoolean();
    AtomicInteger checked = new AtomicInteger();
    CompletableFuture<Void> checker = CompletableFuture.runAsync(() -> checkUntil(done, checked));
    try {
      // A slow checker gets more rounds, so that enough of its packets meet changes.
      for (int round = 0; (round < 3 || checked.get() < 1000) && !checker.isDone(); round++) {
        assertThat(round).as("rounds for 1,000 packets").isLessThan(100);
        Map<Prefix, Integer> added = new HashMap<>();
        for (int i = 0; i < 30_000; i++) {
          int network = random.nextInt(128);
          Address address = inside(network, random);
          Prefix prefix = Prefix.covering(address, random.nextInt(15, address.family().bits() + 1));
          int id =
              nextHops.add(
                  new Action.Forward(
                      IntStream.range(0, 1 + i % 2)
                          .mapToObj(_ -> path(network + 128 * random.nextInt(40)))
                          .toList()));
          fib(prefix).put(prefix, id);
          Optional.ofNullable(added.put(prefix, id)).ifPresent(nextHops::remove);
        }
        added.forEach((prefix, id) -> {
          fib(prefix).remove(prefix);
          nextHops.remove(id);
        });
      }
    } finally {
      done.set(true);
    }
    checker.get();
    assertThat(in.reattached).as("programs, one for each move of a table").isGreaterThan(8);

    TestRouter.await(
        "the tries' memory",
        () -> !SharedTries.reclaim(router.ipv4) && !SharedTries.reclaim(router.ipv6));
    TestRouter.await("the ids", () -> !nextHops.reclaim());
    assertThat(nextHops.add(Action.Terminal.LOCAL)).isEqualTo(128);
  }

  @Test
  void aChangeOfRouteLoadsNoProgram() throws IOException {
    Prefix prefix = Prefix.parse("100.64.0.0/24");
    int before = in.reattached;
    for (int gateway = 0; gateway < 100; gateway++) {
      router.ipv4.put(prefix, nextHops.add(through(gateway)));
      assertThat(gatewayOf(prefix.last())).isEqualTo(gateway);
    }
    assertThat(in.reattached).isEqualTo(before);
  }

  private void checkUntil(AtomicBoolean done, AtomicInteger packets) {
    SplittableRandom random = new SplittableRandom(SEED + 1);

    try {
      for (; !done.get(); packets.incrementAndGet()) {
        int network = random.nextInt(128);
        Address address = inside(network, random);
        int gateway = gatewayOf(address);

        assertThat(gateway % 128).as("the network of %s", address).isEqualTo(network);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** An address of a /14, from few enough of them that lookups meet the long prefixes. */
  private static Address inside(int network, SplittableRandom random) {
    long high =
        (0x20L << 56) + ((long) (network / 2) << 50) + (random.nextLong() & 0x0003_1111_0001_0001L);
    return network % 2 == 0
        ? Address.ipv4((int) (high >>> 32))
        : Address.ipv6(high, random.nextLong() & 0x8000_0000_0000_0101L);
  }

  private Action through(int gateway) {
    return Action.forward(path(gateway));
  }

  private Path path(int gateway) {
    Address address = Address.ipv4(0xC613_0000 + gateway);
    nextHops.setNeighbor("in", address, new MacAddress(0x0200_0000_0000L + gateway));
    return Path.via("in", address);
  }

  private int gatewayOf(Address destination) throws IOException {
    byte[] packet = templates.get(destination.family()).clone();
    byte[] bytes = destination.toBytes();
    System.arraycopy(bytes, 0, packet, Packets.headerLength(packet) - bytes.length, bytes.length);
    BpfTestRun trial = in.tryOut(TestRouter.inbound(Packets.sealed(packet)));
    return trial.verdict() == Xdp.REDIRECT ? Packets.u16(trial.frame(), 4) : NO_ROUTE;
  }

  private Fib fib(Prefix prefix) {
    return prefix.family() == Family.IPV4 ? router.ipv4 : router.ipv6;
  }
}
