package dev.trieway.bench.router;

import dev.trieway.control.netlink.FpmFrame;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.List;

/** Plays the routing daemon's end of FPM, with one route in a frame as FRR sends them. */
public final class FpmSender {
  /** Room for the frame of any one route. */
  private static final int MOST_FRAME_BYTES = 128;

  private final ByteBuffer frames;
  private final int count;

  /** Encodes routes that are written {@code PREFIX via GATEWAY}. */
  public FpmSender(List<String> routes) {
    count = routes.size();
    frames = ByteBuffer.allocateDirect(Math.multiplyExact(count, MOST_FRAME_BYTES));
    for (String line : routes) {
      String[] parts = line.split(" via ", -1);
      RouteTarget target = RouteTarget.via(List.of(new NetlinkHop(0, Address.parse(parts[1]), 1)));
      RouteMessage route = RouteMessage.of(Prefix.parse(parts[0]), target);
      FpmFrame.write(frames, frame -> route.encode(frame, RouteMessage.NEW));
    }
    frames.flip();
  }

  /** Sends the routes over a connection to the router, and waits until it has them all. */
  public void announce(SocketChannel channel, RunningRouter router) throws IOException {
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
    for (ByteBuffer rest = frames.duplicate(); rest.hasRemaining(); ) {
      channel.write(rest);
    }
    router.awaitRoutes("fpm", count);
  }
}
