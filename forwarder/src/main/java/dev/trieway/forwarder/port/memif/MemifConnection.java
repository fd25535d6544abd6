package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.EventFd;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The memory and rings shared with one peer. A handshake builds it up; once that has returned it,
 * it does not change. Close it only after every thread has left its rings.
 */
public final class MemifConnection implements AutoCloseable {
  /** The most rings in each direction. */
  static final int MAX_RINGS = 256;

  private final ControlSocket control;
  private final Regions regions = new Regions();
  private final List<MemifRing> rings = new ArrayList<>();
  private List<MemifReceiver> receivers = List.of();
  private List<MemifSender> senders = List.of();

  MemifConnection(ControlSocket control) {
    this.control = control;
  }

  /** {@return one receiver or more} */
  public List<MemifReceiver> receivers() {
    return receivers;
  }

  /** {@return one sender or more} */
  public List<MemifSender> senders() {
    return senders;
  }

  /** Watches the peer for a while, and throws once it has gone or has broken the protocol. */
  void watch(Duration time, Descriptor stopSignal) throws IOException {
    if (control.awaitMessage(time, stopSignal)) {
      MemifMessage message = control.receive();
      if (!(message instanceof MemifMessage.Ack)) {
        throw ControlSocket.unexpected(message);
      }
    }
    checkDoorbells();
    for (int i = 0; i < Math.max(receivers.size(), senders.size()); i++) {
      if ((i < receivers.size() && receivers.get(i).isCorrupt())
          || (i < senders.size() && senders.get(i).isCorrupt())) {
        throw new IOException("the peer has corrupted ring " + i);
      }
    }
  }

  /** See {@link MemifSender#checkDoorbell}. */
  void checkDoorbells() {
    senders.forEach(MemifSender::checkDoorbell);
  }

  void addRegion(MemifMessage.AddRegion region, Descriptor file) throws IOException {
    regions.add(region.index(), file, region.bytes());
  }

  /** Checks a ring's description. The doorbell stays the caller's to close. */
  MemifRing addRing(MemifMessage.AddRing spec, Descriptor doorbell) throws IOException {
    String name = "ring " + spec.index();
    if (spec.index() != rings(spec.toServer()).size() || spec.index() >= MAX_RINGS) {
      throw new IOException(name + " is out of order");
    }
    if (spec.log2Slots() > MemifRing.MAX_LOG2_SLOTS || spec.privateBytes() != 0) {
      throw new IOException(name + " is too large, or has private headers");
    }
    int slots = 1 << spec.log2Slots();
    long address = regions.resolve(spec.region(), spec.offset(), MemifRing.bytes(slots));
    if (address == 0 || address % Long.BYTES != 0) {
      throw new IOException(name + " is outside its region, or not aligned");
    }
    if (regions.secureSize(spec.region()) == 0) {
      throw new IOException(name + " is not in a memfd of its full size that can be sealed");
    }
    MemifRing ring = new MemifRing(address, slots, spec.toServer(), EventFd.copyOf(doorbell));
    rings.add(ring);
    return ring;
  }

  /** Starts to use the rings, in one of the two roles. */
  void start(boolean server) throws IOException {
    for (MemifRing ring : rings) {
      ring.checkCookie();
    }
    receivers = rings(server).stream().map(ring -> new MemifReceiver(ring, regions)).toList();
    senders = rings(!server).stream().map(ring -> new MemifSender(ring, regions)).toList();
    if (receivers.isEmpty() || senders.isEmpty()) {
      throw new IOException("a ring is needed in each direction");
    }
  }

  boolean isAllSecure() {
    return regions.isAllSecure();
  }

  List<MemifRing> rings(boolean toServer) {
    return rings.stream().filter(ring -> ring.toServer() == toServer).toList();
  }

  void close(@Nullable String reason) {
    control.disconnect(reason);
    rings.forEach(ring -> ring.doorbell().close());
    regions.close();
  }

  @Override
  public void close() {
    close("closed");
  }
}
