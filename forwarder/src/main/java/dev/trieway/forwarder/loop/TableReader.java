package dev.trieway.forwarder.loop;

import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** One worker's readers of a table's two FIBs. While it has none, nothing has a route. */
public final class TableReader {
  static final int NO_ROUTE = -1;

  private Ipv4Fib.@Nullable Reader ipv4;
  private Ipv6Fib.@Nullable Reader ipv6;

  TableReader() {}

  /** Reads these FIBs from now on. */
  public void open(Ipv4Fib ipv4Fib, Ipv6Fib ipv6Fib) {
    close();
    ipv4 = ipv4Fib.reader();
    ipv6 = ipv6Fib.reader();
  }

  /** Lets go of the FIBs. */
  public void close() {
    if (ipv4 != null) {
      ipv4.close();
      ipv4 = null;
    }
    if (ipv6 != null) {
      ipv6.close();
      ipv6 = null;
    }
  }

  int lookup(boolean isIpv6, long high, long low) {
    if (isIpv6) {
      return ipv6 == null ? NO_ROUTE : ipv6.lookup(high, low);
    }
    return ipv4 == null ? NO_ROUTE : ipv4.lookup((int) (high >>> 32));
  }

  void lookup(int[] addresses, int[] values, int count) {
    if (ipv4 == null) {
      Arrays.fill(values, NO_ROUTE);
    } else {
      ipv4.lookup(addresses, values, count);
    }
  }

  void lookup(long[] highs, long[] lows, int[] values, int count) {
    if (ipv6 == null) {
      Arrays.fill(values, NO_ROUTE);
    } else {
      ipv6.lookup(highs, lows, values, count);
    }
  }
}
