package dev.trieway.forwarder.port;

import java.io.IOException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One port of some kind. The dataplane owns it once it is added, also if adding fails. */
public interface PortDriver extends AutoCloseable {
  /** What a port does beyond carrying finished frames. */
  enum Feature {
    /** It sends frames that have an {@link Offload}. For other ports the loop does that work. */
    OFFLOADS,
    /** Linux is the host here: it takes {@link PortQueue#deliver}, and resolves neighbours. */
    HOST,
    /** Checksums may arrive unfinished and unmarked. The loop finds, counts and finishes them. */
    UNMARKED_CHECKSUMS,
    /** Frames for any unicast MAC address are meant for the router. */
    ANY_MAC
  }

  /** {@return the port's type as a config names it} */
  String type();

  LinkType linkType();

  default Set<Feature> features() {
    return Set.of();
  }

  /** {@return the longest finished frame that a queue can send} It caps the port's MTU. */
  default int maxFrameLength() {
    return PacketBatch.MAX_FRAME;
  }

  /** {@return where the kernel path's program can run, if anywhere} Valid once it is prepared. */
  default @Nullable XdpHook hook() {
    return null;
  }

  /**
   * Does what may block, such as making the kernel's rings. Called once, off the workers, before
   * any queue is opened.
   *
   * @throws IOException with a message for the operator
   */
  default void prepare(int workers) throws IOException {}

  /**
   * Opens a worker's queue, on that worker's thread. Workers call one after the other, from 0 up.
   * Every queue must be able to send; a flow must always arrive on the same one.
   *
   * @throws IOException with a message for the operator
   */
  PortQueue open(QueueContext context) throws IOException;

  /**
   * {@return why the port should be closed and opened anew, or null} One thread that is no worker
   * asks, several times a second.
   */
  default @Nullable String outdated() throws IOException {
    return null;
  }

  /** Hears of each {@link QueueContext#carrier} report, before routing does. */
  default void onCarrier(boolean up) {}

  /** {@return the frames that the NIC dropped before any queue could count them} */
  default long missedByNic() {
    return 0;
  }

  /** Frees what the queues shared. Called once, off the workers, after every queue is closed. */
  @Override
  default void close() {}
}
