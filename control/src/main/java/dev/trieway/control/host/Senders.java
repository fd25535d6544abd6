package dev.trieway.control.host;

import dev.trieway.control.netlink.NetdevFamily;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Knows which interfaces can send a frame that XDP redirects to them. A redirect to any other
 * succeeds, and the frame vanishes. One thread uses it.
 */
final class Senders implements AutoCloseable {
  /** For kernels that do not tell: the drivers that can whenever they run a program themselves. */
  static final Set<String> KNOWN_DRIVERS =
      Set.of("bnxt_en", "ena", "i40e", "ice", "igb", "igc", "ixgbe", "mlx5_core", "virtio_net");

  private final NetlinkSocket generic = NetlinkSocket.open(NetlinkSocket.Service.GENERIC);
  private final @Nullable NetdevFamily netdev;
  private final NetlinkSocket news;
  private Set<Integer> able = Set.of();

  /** It hears of changes from now on. */
  Senders() throws IOException {
    try {
      netdev = NetdevFamily.find(generic);
      news =
          netdev == null
              ? NetlinkSocket.open(NetlinkSocket.Service.GENERIC)
              : NetlinkSocket.open(NetlinkSocket.Service.GENERIC, netdev.newsGroup());
    } catch (IOException e) {
      generic.close();
      throw e;
    }
  }

  NetlinkSocket news() {
    return news;
  }

  void refresh() throws IOException {
    able = netdev == null ? Set.of() : netdev.senders(generic);
  }

  /** {@return why an interface cannot, with the mend, or null} */
  @Nullable String lack(NetworkDevice device) throws IOException {
    if (able.contains(device.index())) {
      return null;
    }
    String driver = device.driver();
    if (netdev == null && driver.equals("bonding")) {
      for (String member : Stacks.cardsOf(device.name())) {
        String lack = lack(NetworkDevice.find(member));
        if (lack != null) {
          return lack;
        }
      }
      return null;
    } else if (netdev == null) {
      return KNOWN_DRIVERS.contains(driver)
          ? null
          : "before Linux 6.3, nothing tells whether " + driver + " can send XDP frames";
    }
    return driver.equals("veth")
        ? "its veth peer takes no XDP frames; run on the peer: ethtool -K PEER gro on tx off"
        : "its driver cannot send XDP frames";
  }

  @Override
  public void close() {
    news.close();
    generic.close();
  }
}
