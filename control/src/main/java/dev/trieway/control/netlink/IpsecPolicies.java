package dev.trieway.control.netlink;

import java.io.IOException;
import java.util.List;

/** Linux's IPsec policies, as far as they concern transit traffic. */
public final class IpsecPolicies {
  /** XFRMNLGRP_POLICY. */
  public static final int NEWS_GROUP = 4;

  private static final int GET = 0x15;

  /** Where {@code xfrm_userpolicy_info} has the direction. */
  private static final int DIRECTION = 160;

  private static final int OUT = 1;
  private static final int FORWARD = 2;

  private IpsecPolicies() {}

  /** {@return whether a policy may encrypt or refuse a packet that Linux forwards} */
  public static boolean affectTransit(NetlinkSocket xfrm) throws IOException {
    List<Integer> directions =
        xfrm.list(
            "the IPsec policies", out -> out.begin(GET, 0).end(), message -> message.u8(DIRECTION));
    return directions.contains(OUT) || directions.contains(FORWARD);
  }
}
