package dev.trieway.forwarder.port.udp;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelOption;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.epoll.EpollDatagramChannelConfig;
import io.netty.channel.socket.DatagramPacket;
import io.netty.channel.unix.Errors.NativeIoException;
import io.netty.channel.unix.IntegerUnixChannelOption;
import io.netty.channel.unix.RawUnixChannelOption;
import io.netty.channel.unix.SegmentedDatagramPacket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One worker's socket. Packets of one length that follow each other leave as one GSO write. */
final class UdpQueue implements PortQueue {
  private static final int SOCKET_BUFFER_BYTES = 8 << 20;

  /** What may wait in Netty while the socket's own buffer is full. */
  private static final WriteBufferWaterMark BACKLOG = new WriteBufferWaterMark(1 << 19, 1 << 20);

  /** Linux refuses a segment that it would have to fragment. This fits every IPv6 path. */
  private static final int MAX_REMOTE_SEGMENT = 1280 - 40 - 8;

  /**
   * The errors with which Linux refuses GSO. Other failures, such as a missing route, leave GSO on.
   */
  private static final Set<Integer> GSO_REFUSALS = Set.of(Errno.EIO, Errno.EINVAL, Errno.EMSGSIZE);

  private static final IntegerUnixChannelOption SO_RCVBUFFORCE =
      new IntegerUnixChannelOption("SO_RCVBUFFORCE", Socket.SOL_SOCKET, 33);

  /** The words of {@code SO_MEMINFO} up to {@code SK_MEMINFO_DROPS}, which is the ninth. */
  private static final RawUnixChannelOption SO_MEMINFO =
      new RawUnixChannelOption("SO_MEMINFO", Socket.SOL_SOCKET, 55, 9 * Integer.BYTES);

  private final EpollDatagramChannel channel;
  private final QueueContext context;
  private final InetSocketAddress peer;
  private final UdpReceiver receiver;
  private int maxSegment;
  private int countedDrops;

  UdpQueue(
      EpollDatagramChannel channel,
      QueueContext context,
      InetSocketAddress peer,
      Predicate<InetAddress> admits)
      throws IOException {
    this.channel = channel;
    this.context = context;
    this.peer = peer;
    if (EpollDatagramChannel.isSegmentedDatagramPacketSupported()) {
      maxSegment = peer.getAddress().isLoopbackAddress() ? Integer.MAX_VALUE : MAX_REMOTE_SEGMENT;
    }
    receiver = new UdpReceiver(context, admits);
    EpollDatagramChannelConfig config = channel.config();
    config.setRecvByteBufAllocator(receiver.allocator());
    config.setMaxDatagramPayloadSize(UdpReceiver.SLOT);
    config.setWriteBufferWaterMark(BACKLOG);
    config.setOption(ChannelOption.SO_SNDBUF, SOCKET_BUFFER_BYTES);
    config.setOption(ChannelOption.SO_RCVBUF, SOCKET_BUFFER_BYTES);
    tryOption(SO_RCVBUFFORCE, SOCKET_BUFFER_BYTES);
    tryOption(EpollChannelOption.UDP_GRO, true);
    channel.pipeline().addLast(receiver);
  }

  /** {@return whether the kernel took an option that needs a privilege or a recent version} */
  private <T> boolean tryOption(ChannelOption<T> option, T value) {
    try {
      return channel.config().setOption(option, value);
    } catch (ChannelException refused) {
      return false;
    }
  }

  @Override
  public int send(PacketBatch batch) {
    if (!channel.isWritable()) {
      return 0;
    }
    for (int first = 0; first < batch.size(); ) {
      first += write(batch, first);
    }
    channel.flush();
    return batch.size();
  }

  /** {@return how many packets went into one write} A run may end in a shorter packet. */
  @SuppressWarnings("FutureReturnValueIgnored") // A failure reaches the receiver or the listener.
  private int write(PacketBatch batch, int first) {
    int size = batch.length(first);
    int end = first + 1;
    int bytes = size;
    while (size <= maxSegment
        && end < batch.size()
        && batch.length(end - 1) == size
        && batch.length(end) <= size
        && bytes + batch.length(end) <= UdpPort.MAX_DATAGRAM) {
      bytes += batch.length(end++);
    }
    ByteBuf buffer = channel.alloc().directBuffer(bytes, bytes).writerIndex(bytes);
    long at = buffer.memoryAddress();
    for (int i = first; i < end; at += batch.length(i++)) {
      Mem.copy(batch.address(i), at, batch.length(i));
    }
    int count = end - first;
    if (count == 1) {
      channel.write(new DatagramPacket(buffer, peer), channel.voidPromise());
    } else {
      channel
          .write(new SegmentedDatagramPacket(buffer, size, peer))
          .addListener(done -> runEnded(done.cause(), count));
    }
    return count;
  }

  /** Some devices and tunnels refuse GSO, and from then on packets leave one by one. */
  private void runEnded(@Nullable Throwable failure, int count) {
    if (failure != null) {
      context.count(PortCounter.TX_ERRORS, count);
    }
    if (failure instanceof NativeIoException error && GSO_REFUSALS.contains(-error.expectedErr())) {
      maxSegment = 0;
    }
  }

  @Override
  public void refreshCounters() {
    int drops = socketDrops();
    context.count(PortCounter.RX_MISSED, Integer.toUnsignedLong(drops - countedDrops));
    countedDrops = drops;
  }

  private int socketDrops() {
    try {
      ByteBuffer words = channel.config().getOption(SO_MEMINFO);
      return words.order(ByteOrder.nativeOrder()).getInt(8 * Integer.BYTES);
    } catch (ChannelException sandboxLacksTheOption) {
      return countedDrops;
    }
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // On the loop's thread it is closed on return.
  public void close() {
    channel.close();
    receiver.close();
  }
}
