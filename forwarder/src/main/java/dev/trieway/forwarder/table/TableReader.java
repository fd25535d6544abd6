package dev.trieway.forwarder.table;

import dev.trieway.fib.Fib;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import java.util.Arrays;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** One thread's readers of an IPv4 and an IPv6 FIB. While it has none, nothing has a route. */
public final class TableReader implements AutoCloseable {
  private Ipv4Fib.@Nullable Reader ipv4;
  private Ipv6Fib.@Nullable Reader ipv6;

  /** Reads these FIBs from now on. */
  public void open(Ipv4Fib ipv4Fib, Ipv6Fib ipv6Fib) {
    close();
    ipv4 = ipv4Fib.reader();
    ipv6 = ipv6Fib.reader();
  }

  @Override
  public void close() {
    CloseHelper.closeAll(ipv4, ipv6);
    ipv4 = null;
    ipv6 = null;
  }

  public int lookup(boolean isIpv6, long high, long low) {
    if (isIpv6) {
      return ipv6 == null ? Fib.NO_ROUTE : ipv6.lookup(high, low);
    }
    return ipv4 == null ? Fib.NO_ROUTE : ipv4.lookup((int) (high >>> 32));
  }

  public void lookup(int[] addresses, int[] values, int count) {
    if (ipv4 == null) {
      Arrays.fill(values, Fib.NO_ROUTE);
    } else {
      ipv4.lookup(addresses, values, count);
    }
  }

  public void lookup(long[] highs, long[] lows, int[] values, int count) {
    if (ipv6 == null) {
      Arrays.fill(values, Fib.NO_ROUTE);
    } else {
      ipv6.lookup(highs, lows, values, count);
    }
  }
}
