package dev.trieway.control.admin;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Faults;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.EpollDomainSocketChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerDomainSocketChannel;
import io.netty.channel.unix.DomainSocketAddress;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.ConnectException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Listens on the admin socket, and runs a handler for each client. */
public final class AdminServer implements AutoCloseable {
  static final int MAX_CLIENTS = 64;

  private static final int S_IFMT = 0xf000;
  private static final int S_IFSOCK = 0xc000;

  private final Handlers handlers;
  private final EventLoopGroup loop =
      new MultiThreadIoEventLoopGroup(
          1, new DefaultThreadFactory("admin", true), EpollIoHandler.newFactory());

  /**
   * There are two threads for each client, since a handler can outlive its client. A call leaves
   * the queue when its client disconnects, so the queue never has more calls than there are
   * clients.
   */
  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          2 * MAX_CLIENTS,
          2 * MAX_CLIENTS,
          1,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(),
          Thread.ofPlatform().daemon().name("admin-call-", 0).factory());

  /** Only the event loop uses this. */
  private final Set<AdminConnection> connections = new HashSet<>();

  private volatile boolean closing;

  private AdminServer(Handlers handlers) {
    this.handlers = handlers;
    threads.allowCoreThreadTimeOut(true);
    Faults.watch("the admin socket", loop, () -> closing);
  }

  /**
   * {@return a server at the path} It replaces the socket of a dead router.
   *
   * @throws Failure if a router listens there, or something else is in the way
   */
  public static AdminServer listen(Path socket, Handlers handlers) {
    Path address = AdminProtocol.addressOf(socket);
    AdminServer server = new AdminServer(handlers);
    try {
      removeIfStale(address);
      server.bind(address);
      return server;
    } catch (IOException e) {
      server.close();
      throw Failure.failed("cannot listen at " + socket, e);
    }
  }

  /** {@return the admin thread, which other listeners may share if they never block it} */
  public EventLoopGroup eventLoop() {
    return loop;
  }

  /** Disconnects every client, and removes the socket. */
  @Override
  public void close() {
    closing = true;
    loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly();
    threads.shutdown();
  }

  private static void removeIfStale(Path socket) throws IOException {
    Path folder = socket.toAbsolutePath().getParent();
    if (folder != null && !Files.isDirectory(folder)) {
      throw new IOException("the folder " + folder + " does not exist");
    }
    if (!Files.exists(socket, LinkOption.NOFOLLOW_LINKS)) {
      return;
    }
    int mode = (Integer) Files.getAttribute(socket, "unix:mode", LinkOption.NOFOLLOW_LINKS);
    if ((mode & S_IFMT) != S_IFSOCK) {
      throw new IOException("a file that is not a socket has that name");
    }
    try (SocketChannel probe = SocketChannel.open(StandardProtocolFamily.UNIX)) {
      probe.configureBlocking(false);
      probe.connect(UnixDomainSocketAddress.of(socket));
      throw new IOException("a router is running there; stop it, or choose another admin_socket");
    } catch (ConnectException nobodyListens) {
      Files.deleteIfExists(socket);
    }
  }

  private void bind(Path socket) throws IOException {
    EpollServerDomainSocketChannel listener = new EpollServerDomainSocketChannel();
    // Linux gives the file the mode of the unbound socket, so it is never open to others.
    Files.setPosixFilePermissions(
        Path.of("/proc/self/fd/" + listener.fd().intValue()),
        PosixFilePermissions.fromString("rw-------"));
    Throwable cause =
        new ServerBootstrap()
            .group(loop)
            .channelFactory((ChannelFactory<EpollServerDomainSocketChannel>) () -> listener)
            .childHandler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) throws IOException {
                    accept(channel);
                  }
                })
            .bind(new DomainSocketAddress(socket.toString()))
            .awaitUninterruptibly()
            .cause();
    if (cause != null) {
      throw new IOException(cause.getMessage(), cause);
    }
  }

  private void accept(Channel channel) throws IOException {
    if (connections.size() >= MAX_CLIENTS && !dropLongestStalled()) {
      Failure busy = Failure.failed("the router is busy with " + MAX_CLIENTS + " other commands");
      LastReply.send(channel, Unpooled.wrappedBuffer(AdminProtocol.failed(busy)));
      return;
    }
    int uid = ((EpollDomainSocketChannel) channel).peerCredentials().uid();
    AdminConnection connection =
        new AdminConnection(channel, "uid " + Integer.toUnsignedString(uid), handlers, threads);
    connections.add(connection);
    var _ = channel.closeFuture().addListener(_ -> connections.remove(connection));
    channel
        .pipeline()
        .addLast(new LengthFieldBasedFrameDecoder(AdminProtocol.MAX_CLIENT_FRAME_BYTES, 0, 4, 0, 4))
        .addLast(connection);
  }

  /**
   * Makes room by disconnecting the client that has been idle longest, so that idle clients cannot
   * lock out others.
   */
  private boolean dropLongestStalled() {
    AdminConnection oldest =
        Collections.min(connections, Comparator.comparingLong(AdminConnection::stalledSinceNs));
    if (oldest.stalledSinceNs() == AdminConnection.NOT_STALLED) {
      return false;
    }
    connections.remove(oldest);
    oldest.close();
    return true;
  }
}
