package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.MemoryFile;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.memif.MemifMessage.Ack;
import dev.trieway.forwarder.port.memif.MemifMessage.AddRegion;
import dev.trieway.forwarder.port.memif.MemifMessage.AddRing;
import dev.trieway.forwarder.port.memif.MemifMessage.Hello;
import java.io.IOException;
import java.time.Duration;
import java.util.function.IntPredicate;
import org.agrona.BitUtil;
import org.jspecify.annotations.Nullable;

/** The client's handshake. It lays out one region, in which each ring's buffers follow the ring. */
final class MemifClient implements MemifEndpoint {
  private static final int LOG2_SLOTS = 11;
  private static final int CACHE_LINE = 64;
  // With a power-of-two stride, the first cache lines of all buffers would compete for a few cache
  // sets.
  private static final int BUFFER_STRIDE = MemifRing.BUFFER_BYTES + CACHE_LINE;
  private static final Duration RETRY = Duration.ofMillis(100);

  private final SocketAddress address;
  private final int id;
  private final int rings;
  private final IntPredicate users;

  MemifClient(String socket, int id, int rings, IntPredicate users) throws IOException {
    this.users = users;
    this.address = SocketAddress.unix(socket);
    this.id = id;
    this.rings = rings;
  }

  @Override
  public @Nullable MemifConnection tryConnect(Duration wait)
      throws IOException, InterruptedException {
    long startNs = System.nanoTime();
    do {
      MemifConnection connection = attempt(rings);
      if (connection != null) {
        return connection;
      }
      Thread.sleep(RETRY);
    } while (System.nanoTime() - startNs < wait.toNanos());
    return null;
  }

  private @Nullable MemifConnection attempt(int offered) throws IOException, InterruptedException {
    ControlSocket control = dial();
    if (control == null) {
      return null;
    }
    control.checkUser(users);
    MemifConnection connection = new MemifConnection(control);
    try {
      shakeHands(control, connection, offered);
      return connection;
    } catch (IOException e) {
      connection.close(e.getMessage());
      if (offered == 1) {
        throw e;
      }
      // DPDK advertises 256 rings, but disconnects if offered more than it has queues. Retry with
      // fewer.
      Thread.sleep(RETRY);
      return attempt(offered - 1);
    }
  }

  private @Nullable ControlSocket dial() throws IOException {
    Socket socket = Socket.open(Socket.AF_UNIX, Socket.SOCK_SEQPACKET, 0);
    try {
      socket.connect(address);
      return new ControlSocket(socket);
    } catch (LinuxException e) {
      socket.close();
      return switch (e.errno()) {
        case Errno.ENOENT, Errno.ECONNREFUSED, Errno.EAGAIN -> null;
        default -> throw e;
      };
    }
  }

  private void shakeHands(ControlSocket control, MemifConnection connection, int offered)
      throws IOException {
    Hello hello = control.expect(Hello.class);
    if (hello.minVersion() > MemifMessage.VERSION || hello.maxVersion() < MemifMessage.VERSION) {
      throw new IOException("the peer does not speak memif 2.0");
    }
    control.send(new MemifMessage.Init(MemifMessage.VERSION, id, MemifMessage.MODE_ETHERNET));
    control.expect(Ack.class);

    int pairs = Math.min(offered, hello.maxRing() + 1);
    int log2Slots = Math.min(LOG2_SLOTS, hello.maxLog2Slots());
    long share = bytesForRing(1 << log2Slots);
    AddRegion region = new AddRegion(0, 2 * share * pairs);
    try (Descriptor file = MemoryFile.create("trieway-memif", region.bytes())) {
      connection.addRegion(region, file);
      control.send(region, file);
      control.expect(Ack.class);
    }
    for (int i = 0; i < 2 * pairs; i++) {
      AddRing ring = new AddRing(i < pairs, i % pairs, 0, i * share, log2Slots, 0);
      try (EventFd doorbell = EventFd.create()) {
        format(connection.addRing(ring, doorbell), ring.offset());
        control.send(ring, doorbell);
        control.expect(Ack.class);
      }
    }
    control.send(new MemifMessage.Connect());
    control.expect(MemifMessage.Connected.class);
    // This offers the buffers again, since a server may zero the indexes before it says Connected.
    connection.start(false);
  }

  /** {@return the room that a ring takes together with its buffers} */
  static long bytesForRing(int slots) {
    return buffersOffset(slots) + (long) slots * BUFFER_STRIDE;
  }

  /** Writes a new ring, which lies at this offset in region 0. */
  static void format(MemifRing ring, long ringOffset) {
    ring.writeCookie();
    long buffers = ringOffset + buffersOffset(ring.slots());
    for (int slot = 0; slot < ring.slots(); slot++) {
      long descriptor = ring.descriptor(slot);
      Mem.putLong(descriptor, MemifRing.word(0, 0, MemifRing.BUFFER_BYTES));
      Mem.putInt(descriptor + MemifRing.OFFSET, (int) (buffers + (long) slot * BUFFER_STRIDE));
    }
    if (!ring.toServer()) {
      // A server may send the moment that it has said Connected, and must find buffers then.
      Mem.putU16Release(ring.receiverIndex(), ring.slots());
    }
  }

  private static long buffersOffset(int slots) {
    return BitUtil.align(MemifRing.bytes(slots), CACHE_LINE);
  }
}
