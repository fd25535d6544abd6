package dev.trieway.forwarder;

import dev.trieway.forwarder.table.SendLimits;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the host's configuration lets the kernel path do on one port. Each reason is a message for
 * the operator, or null if that part is allowed.
 *
 * @param noIpv4 why the program may not forward IPv4 packets received on the port
 * @param noOutput why no frame may be redirected to the port
 * @param mtu a cap on the port's MTU
 */
public record XdpEligibility(
    @Nullable String noIpv4,
    @Nullable String noIpv6,
    @Nullable String noOutput,
    int mtu,
    SendLimits limits) {
  public static final XdpEligibility FULL =
      new XdpEligibility(null, null, null, Integer.MAX_VALUE, SendLimits.NONE);

  /**
   * {@return a message for each part of the port's traffic that the kernel path does not handle}
   */
  public List<String> reasons() {
    if (noOutput != null && noOutput.equals(noIpv4) && noOutput.equals(noIpv6)) {
      return List.of("not in the kernel: " + noOutput);
    }
    List<String> reasons = new ArrayList<>();
    if (noIpv4 != null) {
      reasons.add(
          (noIpv4.equals(noIpv6) ? "input" : "IPv4 input") + " is not in the kernel: " + noIpv4);
    }
    if (noIpv6 != null && !noIpv6.equals(noIpv4)) {
      reasons.add("IPv6 input is not in the kernel: " + noIpv6);
    }
    if (noOutput != null) {
      reasons.add("output is not in the kernel: " + noOutput);
    } else if (limits.cpus() != SendLimits.EVERY_CPU) {
      reasons.add(
          ("output is in the kernel only for what CPUs 0 to %d receive, since its driver sends by the"
                  + " queue with the CPU's number; keep the interrupts of all ports on those CPUs")
              .formatted(limits.cpus() - 1));
    }
    return reasons;
  }

  /** {@return an eligibility that allows nothing} */
  public static XdpEligibility none(String reason) {
    return new XdpEligibility(reason, reason, reason, Integer.MAX_VALUE, SendLimits.NONE);
  }
}
