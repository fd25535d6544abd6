package dev.trieway.control.source;

import dev.trieway.control.netlink.FpmFrame;
import dev.trieway.control.netlink.MessageWriter;
import dev.trieway.control.netlink.NexthopMessage;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.netlink.TestMessages;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** Plays zebra's part towards a router in a namespace. */
public record FpmSender(Socket socket) implements AutoCloseable {
  /** One netlink message. */
  public interface Part extends Consumer<MessageWriter> {}

  public static FpmSender connect(Namespace router) throws IOException {
    Socket socket = router.call(() -> new Socket(InetAddress.ofLiteral("127.0.0.1"), 2620));
    socket.setTcpNoDelay(true);
    socket.setSoTimeout(60_000);
    return new FpmSender(socket);
  }

  public static Part add(String prefix, RouteTarget target) {
    return add(RouteMessage.of(Prefix.parse(prefix), target));
  }

  static Part add(RouteMessage route) {
    return out -> route.encode(out, RouteMessage.NEW);
  }

  static Part add(NexthopMessage object) {
    return out -> TestMessages.encode(object, out, NexthopMessage.NEW);
  }

  static Part delete(String prefix) {
    RouteMessage route = RouteMessage.of(Prefix.parse(prefix), TestMessages.ofType(0));
    return out -> route.encode(out, RouteMessage.DELETE);
  }

  static Part delete(int nexthopId) {
    return out ->
        TestMessages.encode(TestMessages.group(nexthopId, List.of()), out, NexthopMessage.DELETE);
  }

  static byte[] frame(Part... parts) {
    ByteBuffer bytes = ByteBuffer.allocate(FpmFrame.MAX_BYTES);
    FpmFrame.write(bytes, out -> Arrays.stream(parts).forEach(part -> part.accept(out)));
    return Arrays.copyOf(bytes.array(), bytes.position());
  }

  /** Sends the parts in one frame. */
  public void send(Part... parts) throws IOException {
    write(frame(parts));
  }

  void write(byte... bytes) throws IOException {
    socket.getOutputStream().write(bytes);
  }

  /** Waits for the router to hang up. */
  boolean isClosedByPeer() throws IOException {
    return socket.getInputStream().read() < 0;
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
