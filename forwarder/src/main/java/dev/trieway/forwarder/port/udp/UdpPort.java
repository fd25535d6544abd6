package dev.trieway.forwarder.port.udp;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.channel.EventLoop;
import io.netty.channel.epoll.EpollDatagramChannel;
import io.netty.channel.socket.SocketProtocolFamily;
import io.netty.channel.unix.UnixChannelOption;
import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;

/**
 * Takes datagrams on one address, and sends them from there to one peer.
 *
 * <p>Each worker has a socket on that address, and Linux keeps each sender on one of them. The
 * first socket allows sharing only once it is bound, so a second router cannot join by mistake.
 */
public final class UdpPort implements PortDriver {
  /** What fits in a datagram over IPv4. */
  static final int MAX_DATAGRAM = 65_507;

  private final InetSocketAddress peer;
  private final List<Prefix> senders;

  private volatile InetSocketAddress listen;

  /** It accepts datagrams from the peer and from the {@code senders}. */
  public UdpPort(InetSocketAddress listen, InetSocketAddress peer, List<Prefix> senders) {
    this.senders = List.copyOf(senders);
    this.listen = listen;
    this.peer = peer;
  }

  /** {@return where it listens} Once it is open, a port number of 0 has become the real one. */
  public InetSocketAddress localAddress() {
    return listen;
  }

  @Override
  public String type() {
    return "udp";
  }

  @Override
  public LinkType linkType() {
    return LinkType.IP;
  }

  @Override
  public int maxFrameLength() {
    return MAX_DATAGRAM;
  }

  @Override
  public PortQueue open(QueueContext context) throws IOException {
    boolean ipv4 = listen.getAddress() instanceof Inet4Address;
    UdpQueue queue = null;
    try {
      EpollDatagramChannel channel =
          new EpollDatagramChannel(ipv4 ? SocketProtocolFamily.INET : SocketProtocolFamily.INET6);
      // On the loop's own thread, registering and binding are done when they return.
      EventLoop loop = context.eventLoop();
      check(loop.register(channel));
      queue = new UdpQueue(channel, context, peer, this::admits);
      channel.config().setOption(UnixChannelOption.SO_REUSEPORT, context.worker() > 0);
      check(channel.bind(listen));
      channel.config().setOption(UnixChannelOption.SO_REUSEPORT, context.workers() > 1);
      listen = channel.localAddress();
      return queue;
    } catch (IOException | ChannelException e) {
      if (queue != null) {
        queue.close();
      }
      String cause = String.valueOf(e.getMessage()).replaceFirst(".*\\): |.*failed: ", "");
      throw new IOException(
          "cannot listen on " + NetUtil.toSocketAddressString(listen) + ": " + cause, e);
    }
  }

  private boolean admits(InetAddress sender) {
    InetAddress known = peer.getAddress();
    return sender.equals(known)
        || (known.isLoopbackAddress() && sender.isLoopbackAddress())
        || senders.stream().anyMatch(prefix -> prefix.contains(Address.of(sender.getAddress())));
  }

  private static void check(ChannelFuture done) throws IOException {
    if (done.cause() != null) {
      throw new IOException(done.cause().getMessage(), done.cause());
    }
  }
}
