package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Linux's IPsec policies, as far as they concern transit traffic.
 *
 * <pre>
 * xfrm_userpolicy_info  0 destination | 16 source | 40 family | 42, 43 their lengths | 160 direction
 * </pre>
 */
public final class IpsecPolicies {
  /** XFRMNLGRP_POLICY. */
  public static final int NOTIFICATION_GROUP = 4;

  private static final int GET = 0x15;
  private static final int GET_DEFAULT = 0x28;
  private static final int INFO_BYTES = 168;
  private static final int DIRECTION = 160;
  private static final int OUT = 1;
  private static final int FORWARD = 2;
  private static final int BLOCK = 1;
  private static final int INTERFACE_ID = 31;

  /** Linux may encrypt or refuse the packets between these addresses. */
  public record Selector(Prefix from, Prefix to) {}

  private IpsecPolicies() {}

  /** {@return the selectors of the policies, or all addresses if the default is to block} */
  public static Set<Selector> read(NetlinkSocket xfrm) throws IOException {
    return new LinkedHashSet<>(
        blocksByDefault(xfrm)
            ? Stream.of(Family.values())
                .map(Prefix::all)
                .map(all -> new Selector(all, all))
                .toList()
            : xfrm.list(
                "the IPsec policies", out -> out.begin(GET, 0).end(), IpsecPolicies::decode));
  }

  private static boolean blocksByDefault(NetlinkSocket xfrm) throws IOException {
    try {
      return xfrm.ask(
          "ask about IPsec",
          out -> out.begin(GET_DEFAULT, 0).i32(0).end(),
          reply -> reply.u8(1) == BLOCK || reply.u8(2) == BLOCK);
    } catch (LinuxException e) {
      if (e.errno() != Errno.EINVAL) { // Before Linux 5.15 there is no such default.
        throw e;
      }
      return false;
    }
  }

  /** A policy with an interface id applies only to packets that are routed into that interface. */
  private static @Nullable Selector decode(Message message) {
    Family family = AddressFamily.toIp(message.u16(40));
    int direction = message.u8(DIRECTION);
    if (family == null
        || (direction != OUT && direction != FORWARD)
        || AttributeMap.of(message, INFO_BYTES).i32(INTERFACE_ID) != 0) {
      return null;
    }
    return new Selector(
        prefix(message, family, 16, message.u8(43)), prefix(message, family, 0, message.u8(42)));
  }

  private static Prefix prefix(Message message, Family family, int offset, int length) {
    return Prefix.covering(
        Address.of(Arrays.copyOf(message.bytesFrom(offset), family.bits() / Byte.SIZE)), length);
  }
}
