package dev.trieway.control.metrics;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.control.admin.LastReply;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaderValues;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.QueryStringDecoder;
import java.net.InetSocketAddress;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * Serves {@code /metrics} and {@code /health} over HTTP, one request for each connection. Past the
 * limit on connections, a new one pushes out the oldest.
 */
public final class MetricsServer implements AutoCloseable {
  private static final int MAX_CLIENTS = 32;
  private static final int CLIENT_SECONDS = 30;
  private static final String PLAIN_TEXT = "text/plain; charset=utf-8";

  private final Supplier<Stats> stats;
  private final Supplier<Health> health;
  private final Channel listener;
  private final ExecutorService threads =
      new ThreadPoolExecutor(
          0,
          2 * MAX_CLIENTS,
          1,
          TimeUnit.MINUTES,
          new SynchronousQueue<>(),
          Thread.ofPlatform().daemon().name("metrics-", 0).factory());

  /** Only the event loop uses this. */
  private final SequencedSet<Channel> clients = new LinkedHashSet<>();

  /**
   * Starts listening. The suppliers are called off the event loop, so they may block.
   *
   * @param loop a group of one thread
   */
  public MetricsServer(
      InetSocketAddress address,
      EventLoopGroup loop,
      Supplier<Stats> stats,
      Supplier<Health> health) {
    this.stats = stats;
    this.health = health;
    ChannelFuture bound =
        new ServerBootstrap()
            .group(loop)
            .channel(EpollServerSocketChannel.class)
            .childHandler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    accept(channel);
                  }
                })
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      String where = address.getHostString() + ":" + address.getPort();
      throw Failure.failed("metrics: cannot listen at " + where, bound.cause());
    }
    listener = bound.channel();
  }

  @Override
  public void close() {
    listener.close().awaitUninterruptibly();
    threads.shutdown();
  }

  private void accept(Channel channel) {
    if (clients.size() >= MAX_CLIENTS) {
      var _ = clients.removeFirst().close();
    }
    clients.add(channel);
    Runnable hangUp =
        () -> {
          var _ = channel.close();
        };
    var deadline = channel.eventLoop().schedule(hangUp, CLIENT_SECONDS, TimeUnit.SECONDS);
    var _ =
        channel
            .closeFuture()
            .addListener(_ -> {
              clients.remove(channel);
              deadline.cancel(false);
            });
    channel.pipeline().addLast(new HttpServerCodec(), new Client());
  }

  private FullHttpResponse answer(HttpRequest request) {
    if (request.decoderResult().isFailure()) {
      return response(HttpResponseStatus.BAD_REQUEST, PLAIN_TEXT, "malformed request\n");
    }
    if (!request.method().equals(HttpMethod.GET) && !request.method().equals(HttpMethod.HEAD)) {
      FullHttpResponse refusal =
          response(HttpResponseStatus.METHOD_NOT_ALLOWED, PLAIN_TEXT, "use GET\n");
      refusal.headers().set(HttpHeaderNames.ALLOW, "GET, HEAD");
      return refusal;
    }
    try {
      return switch (new QueryStringDecoder(request.uri()).rawPath()) {
        case "/metrics" ->
            response(
                HttpResponseStatus.OK, Prometheus.CONTENT_TYPE, Prometheus.format(stats.get()));
        case "/health" -> response(health.get());
        default -> response(HttpResponseStatus.NOT_FOUND, PLAIN_TEXT, "try /metrics or /health\n");
      };
    } catch (RuntimeException e) {
      return response(new Health(false, Failure.of(e).getMessage()));
    }
  }

  private static FullHttpResponse response(Health health) {
    HttpResponseStatus status =
        health.healthy() ? HttpResponseStatus.OK : HttpResponseStatus.SERVICE_UNAVAILABLE;
    return response(status, PLAIN_TEXT, health.line() + "\n");
  }

  private static FullHttpResponse response(HttpResponseStatus status, String type, String text) {
    byte[] body = text.getBytes(UTF_8);
    FullHttpResponse response =
        new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, status, Unpooled.wrappedBuffer(body));
    response
        .headers()
        .set(HttpHeaderNames.CONTENT_TYPE, type)
        .set(HttpHeaderNames.CONNECTION, HttpHeaderValues.CLOSE)
        .setInt(HttpHeaderNames.CONTENT_LENGTH, body.length);
    return response;
  }

  private final class Client extends SimpleChannelInboundHandler<HttpRequest> {
    private boolean asked;

    @Override
    protected void channelRead0(ChannelHandlerContext context, HttpRequest request) {
      if (!asked) {
        asked = true;
        threads.execute(() -> LastReply.send(context.channel(), answer(request)));
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      Log.debug(cause);
      var _ = context.close();
    }
  }
}
