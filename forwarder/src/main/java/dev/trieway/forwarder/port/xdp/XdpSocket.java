package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.port.xdp.XdpRing.SOL_XDP;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.FrameSocket;
import dev.trieway.forwarder.port.xdp.XdpRing.Kind;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.agrona.CloseHelper;

/** An AF_XDP socket on one queue of an interface, with frame memory (UMEM) of its own. */
final class XdpSocket implements FrameSocket, AutoCloseable {
  static final int CHUNK_BYTES = 2048;

  // What is left of a chunk after the kernel's headroom, a tagged Ethernet header and the FCS.
  static final int LARGEST_MTU_IN_A_CHUNK = CHUNK_BYTES - 256 - 22;
  private static final int SEND_BUFFER_BYTES = 4 << 20;

  private static final int XDP_UMEM_REG = 4;
  private static final int XDP_STATISTICS = 7;
  private static final int XDP_COPY = 1 << 1;
  static final int XDP_ZEROCOPY = 1 << 2;
  private static final int XDP_USE_NEED_WAKEUP = 1 << 3;
  private static final int XDP_USE_SG = 1 << 4;

  // The places of the 64-bit counts in struct xdp_statistics.
  private static final int RX_DROPPED = 0;
  private static final int TX_INVALID = 2;
  private static final int RX_RING_FULL = 3;

  private final List<AutoCloseable> parts = new ArrayList<>();
  private final Socket socket;
  private final XdpReceiver receiver;
  private final XdpTransmitter transmitter;
  private final int[] statistics = new int[12];
  private final int mode;

  XdpSocket(NetworkDevice device, int queue, boolean mayZeroCopy) throws IOException {
    try {
      socket = own(Socket.open(Socket.AF_XDP, Socket.SOCK_RAW, 0));
      socket.setSendBuffer(SEND_BUFFER_BYTES);
      int chunks = XdpReceiver.chunksFor(device.receiveRing());
      long bytes = (long) (XdpTransmitter.CHUNKS + chunks) * CHUNK_BYTES;
      long memory = own(Mapping.anonymous(bytes)).address();
      register(memory, bytes);
      XdpRing receive = own(new XdpRing(socket, Kind.RECEIVE, chunks));
      XdpRing fill = own(new XdpRing(socket, Kind.FILL, chunks));
      XdpRing transmit = own(new XdpRing(socket, Kind.TRANSMIT, XdpTransmitter.CHUNKS));
      XdpRing completion = own(new XdpRing(socket, Kind.COMPLETION, XdpTransmitter.CHUNKS));
      receiver = new XdpReceiver(socket, receive, fill, memory, chunks);
      transmitter = new XdpTransmitter(socket, transmit, completion, memory);
      mode = bind(device, queue, mayZeroCopy);
    } catch (IOException e) {
      CloseHelper.closeAll(parts);
      throw e;
    }
  }

  private void register(long memory, long bytes) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      // struct xdp_umem_reg, with no headroom of ours and no flags
      MemorySegment umem = arena.allocateFrom(JAVA_LONG, memory, bytes, CHUNK_BYTES, 0);
      ReleaseWait.retry(Errno.ENOBUFS, () -> socket.setOption(SOL_XDP, XDP_UMEM_REG, umem));
    } catch (LinuxException e) {
      if (e.errno() != Errno.ENOBUFS) {
        throw e;
      }
      throw new IOException(
          "cannot lock %d MiB for each queue; raise `ulimit -l`, or run with CAP_IPC_LOCK"
              .formatted(bytes >> 20),
          e);
    }
  }

  /** {@return the modes to try: zero-copy before copy, and with several chunks before without} */
  static int[] modes(int mtu, boolean mayZeroCopy) {
    return IntStream.of(XDP_ZEROCOPY | XDP_USE_SG, XDP_ZEROCOPY, XDP_COPY | XDP_USE_SG, XDP_COPY)
        .filter(mode -> mayZeroCopy || (mode & XDP_ZEROCOPY) == 0)
        .filter(mode -> mtu <= LARGEST_MTU_IN_A_CHUNK || (mode & XDP_USE_SG) != 0)
        .toArray();
  }

  private int bind(NetworkDevice device, int queue, boolean mayZeroCopy) throws LinuxException {
    int[] modes = modes(device.mtu(), mayZeroCopy);
    for (int i = 0; ; i++) {
      SocketAddress address =
          SocketAddress.xdp(device.index(), queue, modes[i] | XDP_USE_NEED_WAKEUP);
      try {
        ReleaseWait.retry(Errno.EBUSY, () -> socket.bind(address));
        return modes[i];
      } catch (LinuxException e) {
        if (e.errno() == Errno.EBUSY || i == modes.length - 1) {
          throw e;
        }
      }
    }
  }

  boolean isZeroCopy() {
    return (mode & XDP_ZEROCOPY) != 0;
  }

  boolean takesLongFrames() {
    return (mode & XDP_USE_SG) != 0;
  }

  XdpTransmitter transmitter() {
    return transmitter;
  }

  @Override
  public Descriptor descriptor() {
    return socket;
  }

  @Override
  public boolean hasInput() {
    return receiver.hasInput();
  }

  @Override
  public void receive(PacketBatch batch, QueueContext context) {
    receiver.receive(batch, context);
  }

  @Override
  public void release() {
    receiver.release();
  }

  @Override
  public int send(PacketBatch batch, QueueContext context) {
    return transmitter.send(batch, context);
  }

  @Override
  public void clearError() throws IOException {
    socket.takeError();
  }

  @Override
  public void countDrops(QueueContext context) throws IOException {
    long missed = statistic(RX_DROPPED) + statistic(RX_RING_FULL);
    long refused = statistic(TX_INVALID);
    socket.getOption(SOL_XDP, XDP_STATISTICS, statistics);
    context.count(PortCounter.RX_MISSED, statistic(RX_DROPPED) + statistic(RX_RING_FULL) - missed);
    context.count(PortCounter.TX_ERRORS, statistic(TX_INVALID) - refused);
  }

  private long statistic(int field) {
    return (long) statistics[2 * field + 1] << 32 | Integer.toUnsignedLong(statistics[2 * field]);
  }

  private <T extends AutoCloseable> T own(T part) {
    parts.add(part);
    return part;
  }

  @Override
  public void close() {
    CloseHelper.closeAll(parts);
  }
}
