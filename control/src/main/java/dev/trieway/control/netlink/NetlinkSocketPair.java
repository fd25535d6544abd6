package dev.trieway.control.netlink;

import java.io.IOException;

/** The two sockets needed to mirror kernel state: one for dumps, and one for notifications. */
public record NetlinkSocketPair(NetlinkSocket requests, NotificationSocket notifications) {
  /** {@return both sockets} If one fails to open, neither stays open. */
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
