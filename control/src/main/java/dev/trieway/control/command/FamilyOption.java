package dev.trieway.control.command;

import dev.trieway.fib.Family;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code -4} and {@code -6}, as {@code ip} has them. */
final class FamilyOption {
  @Option(names = "-4", description = "IPv4 only.")
  private boolean ipv4;

  @Option(names = "-6", description = "IPv6 only; 'default' is ::/0.")
  private boolean ipv6;

  /** {@return the family, or null for both} */
  @Nullable Family family() {
    return ipv4 == ipv6 ? null : ipv4 ? Family.IPV4 : Family.IPV6;
  }
}
