package dev.trieway.control.netlink;

import java.io.IOException;

/**
 * What it takes to keep a copy of the kernel's state: one socket to list it, one to hear of
 * changes.
 */
public record SocketPair(NetlinkSocket requests, NetlinkSocket news) {
  /** {@return both sockets} If one cannot be had, neither stays open. */
  public static SocketPair open(NetlinkSocket.Group... groups) throws IOException {
    NetlinkSocket requests = NetlinkSocket.forRequests();
    try {
      return new SocketPair(requests, NetlinkSocket.forNews(groups));
    } catch (IOException e) {
      requests.close();
      throw e;
    }
  }
}
