package dev.trieway.control.source;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.fib.Family;
import java.io.IOException;

/**
 * Zebra also puts the routes that it sends into Linux's tables, so those tell how many to expect.
 */
final class ZebraRoutes {
  /** FRR's numbers in iproute2's list: zebra, and from bgp on. */
  private static final int ZEBRA = 11;

  private static final int FIRST_DAEMON = 186;
  private static final int LAST_DAEMON = 198;

  private ZebraRoutes() {}

  /** {@return nine tenths of FRR's routes in Linux's main table, or 0 if that cannot be read} */
  static long least() {
    long[] count = new long[1];
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      for (Family family : Family.values()) {
        kernel.dump(
            "the routes",
            out -> RouteMessage.requestDump(out, family, TableIds.MAIN),
            message -> {
              int protocol = RouteMessage.protocolOf(message);
              count[0] +=
                  protocol == ZEBRA || (protocol >= FIRST_DAEMON && protocol <= LAST_DAEMON)
                      ? 1
                      : 0;
            });
      }
    } catch (IOException noSuchTable) {
      Log.debug(noSuchTable);
    }
    return count[0] / 10 * 9;
  }
}
