package dev.trieway.control.netlink;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * An nftables chain. Unlike rtnetlink's, its numbers are big-endian.
 *
 * <pre>
 * nfgenmsg  | family | version | resource:16 |
 * </pre>
 *
 * @param hook the number of the IP hook that it hangs on, or -1
 * @param devices the interfaces on whose ingress or egress it hangs. A star ends a prefix.
 * @param egress whether it hangs on their egress
 * @param active whether it has rules, or drops by default
 */
public record ChainMessage(
    String table,
    String name,
    int hook,
    List<String> devices,
    boolean egress,
    boolean nat,
    boolean active) {
  /** NFNLGRP_NFTABLES. */
  public static final int NEWS_GROUP = 7;

  /** NFNL_SUBSYS_NFTABLES, NFT_MSG_GETCHAIN. */
  private static final int GET = 10 << 8 | 4;

  private static final int HEADER_BYTES = 4;
  private static final int FAMILY_INET = 1;
  private static final int PREROUTING = 0;
  private static final int FORWARD = 2;
  private static final int POSTROUTING = 4;
  private static final int EGRESS = 1;
  private static final int POLICY_DROP = 0;

  private static final int TABLE = 1;
  private static final int NAME = 3;
  private static final int HOOK = 4;
  private static final int POLICY = 5;
  private static final int USE = 6;
  private static final int TYPE = 7;
  private static final int HOOK_NUMBER = 1;
  private static final int HOOK_DEVICE = 3;
  private static final int HOOK_DEVICES = 4;
  private static final int DEVICE_NAME = 1;

  /** {@return every chain} A kernel without nftables has none. */
  public static List<ChainMessage> list(NetlinkSocket netfilter) throws IOException {
    try {
      return netfilter.list(
          "the firewall's chains", out -> out.begin(GET, 0).i32(0).end(), ChainMessage::decode);
    } catch (LinuxException e) {
      if (e.errno() != Errno.EINVAL) {
        throw e;
      }
      return List.of();
    }
  }

  public boolean forward() {
    return hook == FORWARD;
  }

  public boolean prerouting() {
    return hook == PREROUTING;
  }

  /** {@return whether every packet that Linux forwards passes it} */
  public boolean transit() {
    return hook == PREROUTING || hook == FORWARD || hook == POSTROUTING;
  }

  /** {@return whether it hangs on an interface's ingress or egress} */
  public boolean isOn(String device) {
    return devices.stream()
        .anyMatch(own ->
            own.endsWith("*") ? device.startsWith(own.replace("*", "")) : own.equals(device));
  }

  private static ChainMessage decode(Message message) {
    boolean ip = message.u8(0) == FAMILY_INET || AddressFamily.toIp(message.u8(0)) != null;
    String table = "";
    String name = "";
    int hook = -1;
    List<String> devices = new ArrayList<>();
    boolean nat = false;
    boolean active = false;
    for (Attributes attribute = message.attributes(HEADER_BYTES); attribute.next(); ) {
      switch (attribute.type()) {
        case TABLE -> table = attribute.text();
        case NAME -> name = attribute.text();
        case HOOK -> hook = readHook(attribute.nested(0), devices);
        case POLICY -> active |= attribute.bigEndian(0, 4) == POLICY_DROP;
        case USE -> active |= attribute.bigEndian(0, 4) > 0;
        case TYPE -> nat = attribute.text().equals("nat");
        default -> {}
      }
    }
    return new ChainMessage(
        table, name, ip ? hook : -1, List.copyOf(devices), !ip && hook == EGRESS, nat, active);
  }

  private static int readHook(Attributes hook, List<String> devices) {
    int number = -1;
    while (hook.next()) {
      switch (hook.type()) {
        case HOOK_NUMBER -> number = (int) hook.bigEndian(0, 4);
        case HOOK_DEVICE -> devices.add(hook.text());
        case HOOK_DEVICES -> {
          for (Attributes device = hook.nested(0); device.next(); ) {
            devices.add(device.text() + (device.type() == DEVICE_NAME ? "" : "*"));
          }
        }
        default -> {}
      }
    }
    return number;
  }
}
