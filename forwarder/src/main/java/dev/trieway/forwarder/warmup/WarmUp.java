package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Address;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.loop.PacketLoop;
import dev.trieway.forwarder.loop.PortState;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Forwards one burst of ordinary packets through a loop and tables of its own. Otherwise the first
 * real packets would wait for classes to load, and run in the interpreter.
 */
public final class WarmUp {
  /** Enough to pass C2's threshold of 5,000 calls in the steps that run once a batch. */
  static final int BATCHES = 8_000;

  static final int BATCH_PACKETS = 16;
  private static final int ROUTES = 1024;
  private static final int FRAME_BYTES = 64;
  private static final String PORT = "warm-up";
  private static final MacAddress MAC = MacAddress.parse("02:00:00:00:00:01");
  private static final Address GATEWAY = Address.parse("2001:2::2");
  private static final int IPV4_NETWORK = 10 << 24;
  private static final long IPV6_NETWORK = 0x2001_0db8L << 32;

  private WarmUp() {}

  /** Starts the burst on a thread of its own. The result is the number of packets forwarded. */
  public static CompletableFuture<Long> start() {
    Thread.Builder thread = Thread.ofPlatform().daemon().name("trieway-warm-up");
    return CompletableFuture.supplyAsync(WarmUp::burst, thread::start);
  }

  private static long burst() {
    NextHopTable nextHops = new NextHopTable(1);
    try (Ipv4Fib ipv4 = Ipv4Fib.create();
        Ipv6Fib ipv6 = Ipv6Fib.create();
        Mapping frames = Mapping.anonymous(BATCH_PACKETS * FRAME_BYTES);
        PacketLoop loop = new PacketLoop(0, nextHops.reader(0), 0, (_, _) -> {})) {
      NullPort driver = new NullPort();
      PortSettings settings = PortSettings.DEFAULTS.withMac(MAC);
      int number = nextHops.ports().number(PORT);
      nextHops.ports().configure(number, settings, 0);
      PortState port = new PortState(number, PORT, driver, new AtomicBoolean(true));
      loop.configure(port, settings);
      loop.addPort(port, driver);
      nextHops.setNeighbor(PORT, GATEWAY, MAC);
      int viaGateway = nextHops.add(Action.forward(Path.via(PORT, GATEWAY)));
      for (int route = 0; route < ROUTES; route++) {
        ipv4.put(IPV4_NETWORK | route << 9, 24, viaGateway);
        ipv6.put(IPV6_NETWORK | route << 17, 0, 48, viaGateway);
      }
      loop.table(PortSettings.MAIN_TABLE).open(ipv4, ipv6);

      PacketBatch batch = new PacketBatch();
      for (int packet = 0; packet < BATCHES * BATCH_PACKETS; packet++) {
        long frame = frames.address() + (long) batch.size() * FRAME_BYTES;
        writeFrame(frame, packet % 3 == 0, packet % ROUTES);
        batch.add(frame, FRAME_BYTES);
        if (batch.size() == BATCH_PACKETS) {
          loop.forward(port, batch);
        }
      }
      return driver.sent;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Writes a UDP packet to an address of this route. */
  private static void writeFrame(long address, boolean ipv6, int route) {
    ByteBuffer frame = ByteBuffer.allocate(FRAME_BYTES).put(MAC.toBytes()).position(Ethernet.TYPE);
    int ipBytes = FRAME_BYTES - Ethernet.HEADER;
    if (ipv6) {
      frame.putShort((short) Ethernet.TYPE_IPV6).putInt(6 << 28);
      frame.putInt((ipBytes - Ipv6.HEADER) << 16 | IpProtocol.UDP << 8 | 64);
      frame.putLong(IPV6_NETWORK).putLong(1).putLong(IPV6_NETWORK | route << 17).putLong(2);
    } else {
      frame.putShort((short) Ethernet.TYPE_IPV4).putInt(0x45 << 24 | ipBytes).putInt(0);
      frame.putInt(64 << 24 | IpProtocol.UDP << 16);
      frame.putInt(IPV4_NETWORK | 1).putInt(IPV4_NETWORK | route << 9 | 2);
    }
    Mem.putBytes(address, frame.array());
    if (!ipv6) {
      Checksum.finish(address + Ethernet.HEADER, Ipv4.HEADER, Ipv4.CHECKSUM);
    }
  }

  /** Counts what it is sent, and discards it. */
  private static final class NullPort implements PortDriver, PortQueue {
    long sent;

    @Override
    public String type() {
      return PORT;
    }

    @Override
    public LinkType linkType() {
      return LinkType.ETHERNET;
    }

    @Override
    public PortQueue open(QueueContext context) {
      return this;
    }

    @Override
    public int send(PacketBatch batch) {
      sent += batch.size();
      return batch.size();
    }

    @Override
    public void close() {}
  }
}
