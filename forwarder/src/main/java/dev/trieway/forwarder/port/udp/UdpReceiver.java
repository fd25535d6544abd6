package dev.trieway.forwarder.port.udp;

import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.DefaultMaxMessagesRecvByteBufAllocator;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.socket.DatagramPacket;
import java.io.IOException;
import java.net.InetAddress;
import java.util.function.Predicate;

/**
 * Gathers the datagrams of one read into batches. Every read goes into the same memory, which is
 * safe because its datagrams have been forwarded before the next read begins.
 */
final class UdpReceiver extends ChannelInboundHandlerAdapter implements AutoCloseable {
  /**
   * Holds any datagram or GRO run. The extra cache line spreads the slots over the cache's sets.
   */
  static final int SLOT = 65_536 + 64;

  private final QueueContext context;
  private final Predicate<InetAddress> admits;
  private final Mapping memory;
  private final ByteBuf slots;
  private final PacketBatch batch = new PacketBatch();

  UdpReceiver(QueueContext context, Predicate<InetAddress> admits) throws IOException {
    this.admits = admits;
    this.context = context;
    memory = Mapping.anonymous((long) PacketBatch.CAPACITY * SLOT);
    slots = Unpooled.wrappedBuffer(memory.segment().asByteBuffer());
  }

  /** {@return the source of the channel's buffers} One read for each event is fair to all ports. */
  RecvByteBufAllocator allocator() {
    return new DefaultMaxMessagesRecvByteBufAllocator(1) {
      @Override
      public ExtendedHandle newHandle() {
        return new MaxMessageHandle() {
          @Override
          public ByteBuf allocate(ByteBufAllocator unused) {
            forward();
            return slots.retain().clear();
          }

          @Override
          public int guess() {
            return slots.capacity();
          }
        };
      }
    };
  }

  @Override
  public void channelRead(ChannelHandlerContext handlerContext, Object message) {
    DatagramPacket datagram = (DatagramPacket) message;
    ByteBuf content = datagram.content();
    if (admits.test(datagram.sender().getAddress())) {
      batch.add(content.memoryAddress() + content.readerIndex(), content.readableBytes());
    } else {
      context.count(PortCounter.RX_ERRORS, 1);
    }
    content.release();
    if (batch.isFull()) {
      forward();
    }
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext handlerContext) {
    forward();
  }

  /** An unconnected socket fails to read only once it is closed, so this is a failed write. */
  @Override
  public void exceptionCaught(ChannelHandlerContext handlerContext, Throwable cause) {
    context.count(PortCounter.TX_ERRORS, 1);
  }

  private void forward() {
    if (!batch.isEmpty()) {
      context.forward(batch);
    }
  }

  @Override
  public void close() {
    memory.close();
  }
}
