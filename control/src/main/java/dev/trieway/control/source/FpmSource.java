package dev.trieway.control.source;

import dev.trieway.config.FpmConfig;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Faults;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.FpmFrame;
import dev.trieway.control.netlink.MalformedMessageException;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.DecoderException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The server that zebra's {@code dplane_fpm_nl} connects to. It has an event loop to itself, which
 * waits whenever the {@link ChangeQueue} is full, so that TCP slows the sender.
 *
 * <p>One connection at a time is the sender. A newer one takes its place with its first valid
 * frame, so a half-open connection blocks nobody and a stray one disturbs nothing.
 */
final class FpmSource implements RouteSource {
  private static final int MOST_CONNECTIONS = 8;
  private static final int MISSING_GROUPS_CHECK_SECONDS = 5;

  /** The log names a refusal at most this often. */
  private static final Duration REFUSALS_APART = Duration.ofSeconds(1);

  private final ChangeQueue feed;
  private final PortDirectory ports;
  private final HoldTimer hold;
  private final EventLoopGroup thread =
      new MultiThreadIoEventLoopGroup(
          1,
          Thread.ofPlatform().daemon().name("trieway-fpm").factory(),
          EpollIoHandler.newFactory());
  private final List<Connection> connections = new ArrayList<>();
  private @Nullable Channel listener;
  private volatile @Nullable FpmConfig config;
  private @Nullable String lastRefusal;
  private long lastRefusalNs = System.nanoTime() - REFUSALS_APART.toNanos();
  private int sessions;
  private volatile @Nullable Connection sender;
  private volatile boolean connected;
  private volatile boolean closing;

  FpmSource(ChangeQueue feed, PortDirectory ports) {
    this.feed = feed;
    this.ports = ports;
    this.hold = new HoldTimer(feed.loop, feed.routing);
    Faults.watch("fpm", thread, () -> closing);
  }

  /** Listens as the config says. If that fails, nothing has changed. */
  void configure(FpmConfig next) {
    FpmConfig old = config;
    if (old == null || !old.listen().equals(next.listen())) {
      Channel previous = listener;
      listener = bind(next.listen());
      if (previous != null) {
        previous.close().syncUninterruptibly();
      }
    }
    config = next;
    feed.loop.await(() -> {
      feed.routing.setDistance(feed.source, next.distance());
      hold.setHoldTime(next.holdTime());
    });
    if (old != null
        && (old.distance() != next.distance()
            || !old.users().equals(next.users())
            || !old.peers().equals(next.peers()))) {
      refresh();
    }
    Objects.requireNonNull(listener).config().setAutoRead(true);
  }

  /** Zebra sends its table again when it reconnects. */
  @Override
  public void refresh() {
    thread.execute(() -> List.copyOf(connections).forEach(Connection::close));
  }

  @Override
  public boolean isConnected() {
    return connected;
  }

  @Override
  public SourceStats stats() {
    Connection current = sender;
    return feed.stats(connected, current == null ? 0 : current.session.missingGroups());
  }

  @Override
  public void close() {
    closing = true;
    thread.shutdownGracefully(0, 10, TimeUnit.SECONDS).syncUninterruptibly();
    feed.loop.await(hold::cancel);
  }

  @Override
  public ChangeQueue feed() {
    return feed;
  }

  private Channel bind(InetSocketAddress address) {
    ChannelFuture bound =
        new ServerBootstrap()
            .group(thread)
            .channel(EpollServerSocketChannel.class)
            .option(ChannelOption.AUTO_READ, false)
            .childOption(ChannelOption.SO_KEEPALIVE, true)
            .childHandler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    if (admits(channel)) {
                      channel.pipeline().addLast(new Connection(channel, ++sessions));
                    } else {
                      var _ = channel.close();
                    }
                  }
                })
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      throw Failure.failed(
          "cannot listen for FPM on " + address.getHostString() + ":" + address.getPort(),
          bound.cause());
    }
    return bound.channel();
  }

  private boolean admits(Channel channel) {
    String refusal;
    try {
      refusal =
          FpmAccess.refusal(
              Objects.requireNonNull(config),
              (InetSocketAddress) channel.remoteAddress(),
              (InetSocketAddress) channel.localAddress());
    } catch (IOException e) {
      refusal = "a connection: " + e.getMessage();
    }
    if (refusal != null
        && !refusal.equals(lastRefusal)
        && System.nanoTime() - lastRefusalNs >= REFUSALS_APART.toNanos()) {
      lastRefusal = refusal;
      lastRefusalNs = System.nanoTime();
      Log.warn("fpm: refused " + refusal);
    }
    return refusal == null;
  }

  private final class Connection extends ByteToMessageDecoder {
    private final Channel channel;
    private final int number;
    private final FpmSession session;
    private boolean closed;
    private boolean missedGroups;

    Connection(Channel channel, int number) {
      this.channel = channel;
      this.number = number;
      this.session = new FpmSession(number, feed, ports);
    }

    @Override
    public void channelActive(ChannelHandlerContext context) {
      connections.add(this);
      connected = true;
      if (connections.size() > MOST_CONNECTIONS) {
        connections.stream().filter(other -> !other.isSender()).findFirst().orElseThrow().close();
      }
    }

    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> unused) {
      while (!closed && in.readableBytes() >= FpmFrame.HEADER_BYTES) {
        int start = in.readerIndex();
        int length = FpmFrame.length(in.getInt(start));
        if (in.readableBytes() < length) {
          return;
        }
        List<FpmSession.Update> frame =
            FpmSession.decode(
                in.nioBuffer(start + FpmFrame.HEADER_BYTES, length - FpmFrame.HEADER_BYTES));
        in.skipBytes(length);
        if (!isSender()) {
          becomeSender();
        }
        session.accept(frame);
      }
      if (closed) {
        in.skipBytes(in.readableBytes());
      }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext context) throws Exception {
      feed.flush();
      super.channelReadComplete(context);
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) throws Exception {
      close();
      super.channelInactive(context);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable thrown) {
      Throwable cause = thrown instanceof DecoderException ? thrown.getCause() : thrown;
      if (cause instanceof MalformedMessageException) {
        Log.warn("fpm: closing a connection that sent " + cause.getMessage() + "; the routes stay");
      } else if (!(cause instanceof IOException)) {
        Faults.report("fpm: closing a connection", thrown);
      }
      close();
    }

    void close() {
      closed = true;
      connections.remove(this);
      if (isSender()) {
        sender = null;
        feed.then(() -> hold.lost(number, ports.vrfTables()));
        Log.info("fpm: the daemon has gone; its routes are held");
      }
      connected = !connections.isEmpty();
      var _ = channel.close();
    }

    private boolean isSender() {
      return equals(sender);
    }

    /**
     * Older connections are closed, so a sender's number is always above those of lost connections.
     */
    private void becomeSender() {
      connections.stream()
          .filter(other -> other.number < number)
          .toList()
          .forEach(Connection::close);
      sender = this;
      feed.then(hold::restart);
      feed.beginResend();
      Log.info("fpm: a daemon has connected");
      checkGroupsLater();
    }

    private void checkGroupsLater() {
      var _ = thread.schedule(this::checkGroups, MISSING_GROUPS_CHECK_SECONDS, TimeUnit.SECONDS);
    }

    private void checkGroups() {
      boolean missing = session.missingGroups() > 0;
      if (missing && missedGroups) {
        Log.warn(
            "fpm: routes name next-hop groups that zebra has not sent, and cannot forward; give it"
                + " `no fpm use-next-hop-groups`");
      } else if (!closed) {
        missedGroups = missing;
        checkGroupsLater();
      }
    }
  }
}
