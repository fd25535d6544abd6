package dev.trieway.forwarder;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Path;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.UnaryOperator;

/** A dataplane with a main table. Closing it checks that every packet is accounted for. */
public final class TestRouter implements AutoCloseable {
  /** The MAC address of every port. */
  public static final MacAddress MAC = MacAddress.parse("02:00:00:00:00:01");

  /** The MAC address of the gateway behind every port. */
  public static final MacAddress PEER_MAC = MacAddress.parse("02:00:00:00:00:02");

  public static final Address GATEWAY = Address.parse("198.18.0.2");
  public static final PortSettings SETTINGS = PortSettings.DEFAULTS.withMac(MAC);
  public static final Duration PATIENCE = Duration.ofSeconds(120);

  public final Dataplane dataplane;
  public final Ipv4Fib ipv4 = Ipv4Fib.create();
  public final Ipv6Fib ipv6 = Ipv6Fib.create();

  public TestRouter() {
    this(settings(1, 1_000_000));
  }

  public TestRouter(DataplaneSettings settings) {
    try {
      dataplane = Dataplane.start(settings);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    dataplane.setTable(PortSettings.MAIN_TABLE, ipv4, ipv6);
  }

  /** Adds a memory port, with {@link #GATEWAY} as a known neighbour. */
  public MemoryPort port(String name, LinkType linkType, Feature... features) {
    MemoryPort port = new MemoryPort(linkType, features);
    try {
      dataplane.addPort(name, SETTINGS, port);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    dataplane.nextHops().setNeighbor(name, GATEWAY, PEER_MAC);
    return port;
  }

  public void update(String port, UnaryOperator<PortSettings> change) {
    dataplane.port(port).update(change);
  }

  /** Gives a port addresses, with their local and connected routes. */
  public void addresses(String port, String... texts) {
    List<InterfaceAddress> addresses =
        Arrays.stream(texts)
            .map(text -> text.split("/"))
            .map(parts -> new InterfaceAddress(Address.parse(parts[0]), Integer.parseInt(parts[1])))
            .toList();
    update(port, settings -> settings.withAddresses(addresses));
    for (InterfaceAddress own : addresses) {
      route(Action.forward(new Path(port, null, 1)), own.subnet().toString());
      route(Action.Terminal.LOCAL, own.address().toString());
    }
  }

  /** Routes prefixes through a port's {@link #GATEWAY}. */
  public int route(String port, String... prefixes) {
    return route(Action.forward(Path.via(port, GATEWAY)), prefixes);
  }

  public int route(Action action, String... prefixes) {
    int id = dataplane.nextHops().add(action);
    for (String text : prefixes) {
      Prefix prefix = Prefix.parse(text);
      (prefix.family() == Family.IPV4 ? ipv4 : ipv6).put(prefix, id);
    }
    return id;
  }

  /** The drop counters that are not zero. */
  public Map<DropReason, Integer> drops() {
    Counters counters = dataplane.counters();
    Map<DropReason, Integer> drops = new EnumMap<>(DropReason.class);
    for (DropReason reason : DropReason.values()) {
      if (counters.total().get(reason) != 0) {
        drops.put(reason, (int) counters.total().get(reason));
      }
    }
    return drops;
  }

  public long count(LoopCounter counter) {
    return dataplane.counters().loop().get(counter);
  }

  /** Takes all that the router has sent on a port. */
  public static List<byte[]> sent(MemoryPort port) {
    List<byte[]> frames = new ArrayList<>();
    for (MemoryPort.Frame frame = port.poll(); frame != null; frame = port.poll()) {
      frames.add(frame.bytes());
    }
    return frames;
  }

  /** The frame in which a gateway hands a packet to the router. */
  public static byte[] inbound(byte[] packet) {
    return Packets.ethernet(MAC, PEER_MAC, packet);
  }

  /** The frame in which the router hands a packet to a gateway. */
  public static byte[] outbound(byte[] packet) {
    return Packets.ethernet(PEER_MAC, MAC, packet);
  }

  public static void await(String what, BooleanSupplier condition) {
    long deadline = System.nanoTime() + PATIENCE.toNanos();
    while (!condition.getAsBoolean()) {
      assertThat(deadline - System.nanoTime()).as("the time left for " + what).isPositive();
      LockSupport.parkNanos(1_000_000);
    }
  }

  @Override
  public void close() {
    Counters counters = dataplane.counters();
    dataplane.close();
    ipv4.close();
    ipv6.close();
    assertThat(counters.loop().get(LoopCounter.INTERNAL_ERRORS)).as("exceptions").isZero();
    assertThat(counters.sent() + counters.delivered() + counters.dropped() + counters.waiting())
        .as("sent + delivered + dropped + waiting")
        .isEqualTo(counters.received());
  }

  public static DataplaneSettings settings(int workers, int icmpRate) {
    return new DataplaneSettings(workers, List.of(), false, icmpRate);
  }

  /** {@return the flow to a destination with every other field zero but the DSCP} */
  public static Flow flowTo(Address destination, int dscp) {
    return new Flow(new Address(destination.family(), 0, 0), destination, dscp, 0, 0, 0);
  }
}
