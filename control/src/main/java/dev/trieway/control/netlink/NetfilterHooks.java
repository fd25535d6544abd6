package dev.trieway.control.netlink;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * The functions that are registered on netfilter's hooks for transit traffic, as {@code nft list
 * hooks} shows them.
 */
public final class NetfilterHooks {
  private static final int GET = 12 << 8;
  private static final int HOOK_NUMBER = 1;
  private static final int FUNCTION = 4;

  /** Prerouting, forward and postrouting. */
  private static final int[] TRANSIT = {0, 2, 4};

  private NetfilterHooks() {}

  /** {@return their names, or null if the kernel cannot tell} */
  public static @Nullable Set<String> functions(NetlinkSocket netfilter) throws IOException {
    Set<String> names = new TreeSet<>();
    try {
      for (Family family : Family.values()) {
        for (int hook : TRANSIT) {
          netfilter.dump(
              "netfilter's hooks",
              out ->
                  out.begin(GET, 0)
                      .i32(AddressFamily.of(family))
                      .bigEndian(HOOK_NUMBER, hook)
                      .end(),
              message -> names.add(AttributeMap.of(message, Nftables.HEADER_BYTES).text(FUNCTION)));
        }
      }
      return names;
    } catch (LinuxException e) {
      if (e.errno() != Errno.EINVAL) {
        throw e;
      }
      return null;
    }
  }
}
