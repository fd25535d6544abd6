package dev.trieway.control.netlink;

import java.io.IOException;

/**
 * What it takes to keep a copy of the kernel's state: one socket to list it, one to hear of
 * changes.
 */
public record NetlinkSocketPair(NetlinkSocket requests, NotificationSocket notifications) {
  /** {@return both sockets} If one cannot be had, neither stays open. */
  public static NetlinkSocketPair open(NotificationSocket.Group... groups) throws IOException {
    NetlinkSocket requests = NetlinkSocket.forRequests();
    try {
      return new NetlinkSocketPair(requests, NotificationSocket.open(groups));
    } catch (IOException e) {
      requests.close();
      throw e;
    }
  }
}
