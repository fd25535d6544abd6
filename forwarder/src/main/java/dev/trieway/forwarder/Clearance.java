package dev.trieway.forwarder;

import org.jspecify.annotations.Nullable;

/**
 * What the host allows the kernel path on one port. A reason is in words for the operator, and null
 * where nothing stands in the way.
 *
 * @param noIpv4 why the IPv4 that comes in by the port must be left alone
 * @param noOutput why no frame may be redirected to the port
 * @param mtu a cap on the port's MTU
 */
public record Clearance(
    @Nullable String noIpv4, @Nullable String noIpv6, @Nullable String noOutput, int mtu) {
  public static final Clearance FULL = new Clearance(null, null, null, Integer.MAX_VALUE);

  /** {@return the clearance that allows nothing} */
  public static Clearance none(String reason) {
    return new Clearance(reason, reason, reason, Integer.MAX_VALUE);
  }
}
