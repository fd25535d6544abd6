package dev.trieway.control.tools;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.BindException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;

/**
 * Endpoints for listeners whose port must be known before they open, or across a restart.
 *
 * <p>No other process can take one in between. The address, in 127.64.0.0/10, is made from this
 * JVM's process id. The ports are below 32768, where the range that Linux assigns from begins.
 */
public final class PrivateLoopback {
  private static final long PID = ProcessHandle.current().pid();

  /** A process id has at most 22 bits. */
  public static final InetAddress ADDRESS =
      InetAddress.ofLiteral("127.%d.%d.%d".formatted(64 + (PID >> 16), PID >> 8 & 255, PID & 255));

  private static int lastPort = 20_000;

  private PrivateLoopback() {}

  /** {@return an endpoint for TCP or UDP that no other call returns} */
  public static synchronized InetSocketAddress next() {
    while (++lastPort < 32_768) {
      try (ServerSocket _ = new ServerSocket(lastPort, 1, ADDRESS);
          DatagramSocket _ = new DatagramSocket(lastPort, ADDRESS)) {
        return new InetSocketAddress(ADDRESS, lastPort);
      } catch (BindException taken) {
        // A service of this machine has this port on all addresses.
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
    throw new IllegalStateException("no port can be bound on " + ADDRESS);
  }

  /** {@return the endpoint as a config or a URL has it} */
  public static String text(InetSocketAddress endpoint) {
    return endpoint.getAddress().getHostAddress() + ":" + endpoint.getPort();
  }
}
