package dev.trieway.control.netlink;

import dev.trieway.fib.Family;
import org.jspecify.annotations.Nullable;

/** Linux's AF_ numbers. */
final class AddressFamily {
  static final int UNSPECIFIED = 0;
  static final int INET = 2;
  static final int INET6 = 10;
  static final int MPLS = 28;

  private AddressFamily() {}

  static int of(Family family) {
    return family == Family.IPV4 ? INET : INET6;
  }

  static @Nullable Family toIp(int number) {
    return switch (number) {
      case INET -> Family.IPV4;
      case INET6 -> Family.IPV6;
      default -> null;
    };
  }
}
