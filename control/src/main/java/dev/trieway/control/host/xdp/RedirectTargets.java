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
 * Knows which frames each interface can send when XDP redirects them to it. A redirect of any other
 * frame also reports success, but the frame is lost.
 *
 * @param senders the indexes of the interfaces that Linux says can send, or null before Linux 6.3
 * @param multiBufferSenders those that can also send a frame in several buffers
 * @param xdpCapable those that can run a program
 */
public record RedirectTargets(
    InterfaceTable interfaces,
    @Nullable Set<Integer> senders,
    Set<Integer> multiBufferSenders,
    Set<Integer> xdpCapable) {
  /**
   * The drivers that can send XDP frames whenever they run a program, for kernels that do not
   * report it.
   */
  private static final Set<String> KNOWN_DRIVERS =
      Set.of("bnxt_en", "ena", "i40e", "ice", "igb", "igc", "ixgbe", "mlx5_core", "virtio_net");

  /** The drivers that send by the queue with the CPU's number, and drop if there is none. */
  private static final Set<String> QUEUE_FOR_EACH_CPU = Set.of("i40e", "mlx5_core");

  /** NICs older than this model need a frame's link header in its first buffer. */
  private static final int CONNECTX_5 = 0x1017;

  public static RedirectTargets read(InterfaceTable interfaces) throws IOException {
    try (NetlinkSocket generic = NetlinkSocket.open(NetlinkSocket.Service.GENERIC)) {
      NetdevFamily netdev = NetdevFamily.find(generic);
      return netdev == null
          ? new RedirectTargets(interfaces, null, Set.of(), Set.of())
          : new RedirectTargets(
              interfaces,
              netdev.having(generic, NetdevFamily.SENDS),
              netdev.having(generic, NetdevFamily.SENDS_MULTI_BUFFER),
              netdev.having(generic, NetdevFamily.REDIRECTS));
    }
  }

  /**
   * {@return a socket for notifications about XDP features} On an older kernel it receives none.
   */
  static NotificationSocket openNotifications() throws IOException {
    try (NetlinkSocket generic = NetlinkSocket.open(NetlinkSocket.Service.GENERIC)) {
      NetdevFamily netdev = NetdevFamily.find(generic);
      return NotificationSocket.open(
          NetlinkSocket.Service.GENERIC,
          netdev == null ? new int[0] : new int[] {netdev.notificationGroup()});
    }
  }

  public boolean isKnownToRunXdp(LinkMessage nic) throws IOException {
    return senders == null
        ? KNOWN_DRIVERS.contains(NetworkDevice.find(nic.name()).driver())
        : xdpCapable.contains(nic.index());
  }

  /** {@return why an interface cannot send XDP frames, with the fix, or null if it can} */
  @Nullable String whyCannotSend(LinkMessage link) throws IOException {
    if (senders != null && senders.contains(link.index())) {
      return null;
    }
    for (LinkMessage nic : StackedDevices.nicsOf(link, interfaces)) {
      String driver = NetworkDevice.find(nic.name()).driver();
      if (senders == null && !KNOWN_DRIVERS.contains(driver)) {
        return "before Linux 6.3, nothing tells whether " + driver + " can send XDP frames";
      } else if (senders != null && !senders.contains(nic.index()) && driver.equals("veth")) {
        return !xdpCapable.contains(nic.index())
            ? "its driver refuses XDP, as it has fewer queues than its veth peer; run on the peer: ethtool -L PEER tx 1"
            : "its veth peer takes no XDP frames; run on the peer: ethtool -K PEER gro on tx off";
      }
    }
    return senders == null ? null : "its driver cannot send XDP frames";
  }

  /** {@return the limits of an interface that can send} A bond has those of all its members. */
  SendLimits limits(LinkMessage link) throws IOException {
    int cpus = SendLimits.EVERY_CPU;
    int leastFirstBuffer = multiBufferSenders.contains(link.index()) ? 0 : SendLimits.ONE_BUFFER;
    for (LinkMessage nic : StackedDevices.nicsOf(link, interfaces)) {
      NetworkDevice device = NetworkDevice.find(nic.name());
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
        cpus, Math.max(leastFirstBuffer, link.info().isBond() ? Ethernet.MIN_FRAME : 0));
  }

  /**
   * With a jumbo MTU, mlx5 receives frames whose first buffer is empty. No other driver can send
   * those.
   */
  static SendLimits limits(String driver, int pciModel, int queues, int onlineCpus) {
    boolean isMlx5 = driver.equals("mlx5_core");
    return new SendLimits(
        QUEUE_FOR_EACH_CPU.contains(driver) && queues < onlineCpus ? queues : SendLimits.EVERY_CPU,
        !isMlx5 ? Ethernet.HEADER : pciModel >= CONNECTX_5 ? 0 : Ethernet.TAGGED_HEADER);
  }
}
