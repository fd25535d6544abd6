package dev.trieway.bench.router;

import dev.trieway.control.netlink.FpmFrame;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.List;

/** Plays the routing daemon's end of FPM, with one route in a frame as FRR sends them. */
public final class FpmSender implements AutoCloseable {
  /** Room for the frame of any one route. */
  public static final int MOST_FRAME_BYTES = 128;

  private final SocketChannel channel;

  public FpmSender(InetSocketAddress router) throws IOException {
    channel = SocketChannel.open(router);
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
  }

  /** Appends a frame that announces or withdraws a route. */
  public static void encode(ByteBuffer out, Prefix prefix, Address gateway, boolean announce) {
    RouteMessage route =
        RouteMessage.of(prefix, RouteTarget.via(List.of(new NetlinkHop(0, gateway, 1))));
    FpmFrame.write(
        out, frame -> route.encode(frame, announce ? RouteMessage.NEW : RouteMessage.DELETE));
  }

  public void send(ByteBuffer frames) throws IOException {
    while (frames.hasRemaining()) {
      channel.write(frames);
    }
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
