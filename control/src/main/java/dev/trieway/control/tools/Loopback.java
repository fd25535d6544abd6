package dev.trieway.control.tools;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;

/** The host's loopback address, for programs that start a router and talk to it. */
public final class Loopback {
  public static final InetAddress ADDRESS = InetAddress.ofLiteral("127.0.0.1");

  private Loopback() {}

  /** {@return an address whose TCP port was free a moment ago} */
  public static InetSocketAddress freeTcp() throws IOException {
    try (ServerSocket probe = new ServerSocket(0, 1, ADDRESS)) {
      return new InetSocketAddress(ADDRESS, probe.getLocalPort());
    }
  }
}
