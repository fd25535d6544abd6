package dev.trieway.control.host.xdp;

import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetdevFamily;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NotificationSocket;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.table.SendLimits;
import java.io.IOException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Knows which frames an interface can send when XDP redirects them to it. Any other redirect
 * succeeds too, and the frame vanishes.
 *
 * @param able the indexes of the interfaces that Linux says can send, or null before Linux 6.3
 * @param ableToSplit those that can also send a frame in several buffers
 * @param runners those that can run a program
 */
public record RedirectTargets(
    InterfaceTable tables,
    @Nullable Set<Integer> able,
    Set<Integer> ableToSplit,
    Set<Integer> runners) {
  /** For kernels that do not tell: the drivers that can whenever they run a program themselves. */
  public static final Set<String> KNOWN_DRIVERS =
      Set.of("bnxt_en", "ena", "i40e", "ice", "igb", "igc", "ixgbe", "mlx5_core", "virtio_net");

  /** The drivers that send by the queue with the CPU's number, and drop if there is none. */
  private static final Set<String> QUEUE_FOR_EACH_CPU = Set.of("i40e", "mlx5_core");

  /** The cards before this one need a frame's link header in its first buffer. */
  private static final int CONNECTX_5 = 0x1017;

  public static RedirectTargets read(InterfaceTable tables) throws IOException {
    try (NetlinkSocket generic = NetlinkSocket.open(NetlinkSocket.Service.GENERIC)) {
      NetdevFamily netdev = NetdevFamily.find(generic);
      return netdev == null
          ? new RedirectTargets(tables, null, Set.of(), Set.of())
          : new RedirectTargets(
              tables,
              netdev.senders(generic),
              netdev.sendersOfSplitFrames(generic),
              netdev.runners(generic));
    }
  }

  /** {@return a socket that hears of changes, as far as Linux tells of any} */
  static NotificationSocket openNews() throws IOException {
    try (NetlinkSocket generic = NetlinkSocket.open(NetlinkSocket.Service.GENERIC)) {
      NetdevFamily netdev = NetdevFamily.find(generic);
      return NotificationSocket.open(
          NetlinkSocket.Service.GENERIC,
          netdev == null ? new int[0] : new int[] {netdev.newsGroup()});
    }
  }

  /** {@return why an interface can send none, with the mend, or null} */
  @Nullable String lack(LinkMessage link) throws IOException {
    if (able != null && able.contains(link.index())) {
      return null;
    }
    for (LinkMessage card : StackedDevices.cardsOf(link, tables)) {
      String driver = NetworkDevice.find(card.name()).driver();
      if (able == null && !KNOWN_DRIVERS.contains(driver)) {
        return "before Linux 6.3, nothing tells whether " + driver + " can send XDP frames";
      } else if (able != null && !able.contains(card.index()) && driver.equals("veth")) {
        return !runners.contains(card.index())
            ? "its driver refuses XDP, as it has fewer queues than its veth peer; run on the peer: ethtool -L PEER tx 1"
            : "its veth peer takes no XDP frames; run on the peer: ethtool -K PEER gro on tx off";
      }
    }
    return able == null ? null : "its driver cannot send XDP frames";
  }

  /** {@return the limits of an interface that can send} A bond has those of all its members. */
  SendLimits limits(LinkMessage link) throws IOException {
    int cpus = SendLimits.EVERY_CPU;
    int leastFirstBuffer = ableToSplit.contains(link.index()) ? 0 : SendLimits.ONE_BUFFER;
    for (LinkMessage card : StackedDevices.cardsOf(link, tables)) {
      NetworkDevice device = NetworkDevice.find(card.name());
      String driver = device.driver();
      SendLimits own =
          QUEUE_FOR_EACH_CPU.contains(driver)
              ? limits(driver, device.pciModel(), device.receiveQueues(), Cpus.online())
              : limits(driver, 0, 0, 0);
      cpus = Math.min(cpus, own.cpus());
      leastFirstBuffer = Math.max(leastFirstBuffer, own.minFirstBuffer());
    }
    // A bond picks the member by the headers in the first buffer.
    return new SendLimits(
        cpus, Math.max(leastFirstBuffer, link.stacking().isBond() ? Ethernet.MIN_FRAME : 0));
  }

  /**
   * Only mlx5, which leaves the first buffer of a jumbo port's frames empty, sends such a frame.
   */
  static SendLimits limits(String driver, int pciModel, int queues, int onlineCpus) {
    boolean isMlx5 = driver.equals("mlx5_core");
    return new SendLimits(
        QUEUE_FOR_EACH_CPU.contains(driver) && queues < onlineCpus ? queues : SendLimits.EVERY_CPU,
        !isMlx5 ? Ethernet.HEADER : pciModel >= CONNECTX_5 ? 0 : Ethernet.TAGGED_HEADER);
  }
}
