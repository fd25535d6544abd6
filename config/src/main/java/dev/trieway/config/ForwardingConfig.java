package dev.trieway.config;

import java.time.Duration;
import java.util.List;

/**
 * The {@code [forwarding]} section.
 *
 * @param cpus the CPU that each worker is pinned to, or empty for no pinning
 * @param busyPoll whether idle workers spin instead of sleeping
 * @param icmpRate the most ICMP errors sent in a second; 0 sends none
 * @param gatewayTimeout how long a gateway may fail to answer before it counts as dead
 * @param besideLinux whether Linux goes on forwarding, and gets all that the kernel path leaves
 * @param bypassFirewall whether transit packets may bypass Linux's firewall, routing rules and
 *     traffic control
 * @param ownHash whether, beside Linux, Trieway's hash picks among a route's next hops
 * @param linger how long the kernel path keeps forwarding after the process has ended
 */
public record ForwardingConfig(
    int workers,
    List<Integer> cpus,
    boolean busyPoll,
    int icmpRate,
    Duration gatewayTimeout,
    boolean besideLinux,
    boolean bypassFirewall,
    boolean ownHash,
    Duration linger) {
  public static final ForwardingConfig DEFAULTS =
      new ForwardingConfig(
          1, List.of(), false, 1000, Duration.ofSeconds(3), false, false, false, Duration.ZERO);

  public ForwardingConfig {
    cpus = List.copyOf(cpus);
  }
}
