package dev.trieway.control.router;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.control.base.Log;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.linux.UnixMessage;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Tells the service manager the router's state, as sd_notify(3) does, if there is one. */
public final class Systemd {
  private Systemd() {}

  public static void ready() {
    send("READY=1");
  }

  /** Asks for five more minutes, since a start that makes progress has not hung. */
  static void stillStarting() {
    send("EXTEND_TIMEOUT_USEC=300000000");
  }

  /** {@code System.nanoTime} is {@code CLOCK_MONOTONIC} on Linux. */
  static void reloading() {
    send("RELOADING=1\nMONOTONIC_USEC=" + System.nanoTime() / 1000);
  }

  public static void stopping() {
    send("STOPPING=1");
  }

  private static void send(String state) {
    String address = System.getenv("NOTIFY_SOCKET");
    if (address == null || address.isEmpty()) {
      return;
    }
    try (Socket socket = Socket.open(Socket.AF_UNIX, Socket.SOCK_DGRAM, 0)) {
      socket.connect(SocketAddress.unix(address));
      new UnixMessage(ByteBuffer.wrap(state.getBytes(UTF_8)), null).send(socket);
    } catch (IOException e) {
      Log.warn("cannot notify the service manager: " + e.getMessage());
    }
  }
}
