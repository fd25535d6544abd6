package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Offloads;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Explains why a driver refused an XDP program, with the driver's message if it gave one, and the
 * settings that can be the cause. Several drivers give only an arbitrary error number.
 */
final class AttachErrors {
  /** What fits one page after XDP's headroom, the link header and Linux's own data. */
  private static final int LARGEST_MTU_IN_A_PAGE = 3498;

  /** The drivers whose buffers for XDP are smaller than that. */
  private static final Map<String, Integer> LARGEST_MTUS =
      Map.of("igc", 1500, "gve", 2032, "igb", 3046, "ixgbe", 3050);

  /** The drivers that allocate XDP's transmit queues from the same pool as their normal queues. */
  private static final Set<String> NEED_SPARE_QUEUES = Set.of("ena", "gve");

  /** The NIC's settings that can cause a refusal. */
  record Nic(
      String name, String driver, int mtu, int queues, int maxQueues, List<String> mergeOffloads) {
    static Nic of(NetworkDevice device) throws IOException {
      Offloads offloads = new Offloads(device);
      return new Nic(
          device.name(),
          device.driver(),
          device.mtu(),
          device.receiveQueues(),
          device.maxQueues(),
          Stream.of(Offloads.LRO, Offloads.HARDWARE_GRO).filter(offloads::isOn).toList());
    }
  }

  private AttachErrors() {}

  /**
   * {@return why attaching a program would crash the driver, or null} With more queues than CPUs,
   * virtio-net sends XDP frames on the spare queues after them, even if there are none.
   */
  static @Nullable String crashRisk(NetworkDevice device) throws IOException {
    int cpus = Cpus.possible();
    int queues = device.receiveQueues();
    return device.driver().equals("virtio_net")
            && queues > cpus
            && queues + cpus > device.maxQueues()
        ? "XDP would crash virtio-net, with more queues than CPUs and none to spare; run: ethtool -L %s combined %d"
            .formatted(device.name(), cpus)
        : null;
  }

  static String explain(Nic nic, LinuxException refusal) {
    List<String> fixes = fixes(nic);
    if (refusal.errno() == Errno.EOPNOTSUPP && fixes.isEmpty() && refusal.explanation().isEmpty()) {
      return "its driver cannot run XDP";
    }
    fixes.addFirst(
        refusal.explanation().isEmpty()
            ? "its driver refuses XDP (%s; `dmesg` may say more)"
                .formatted(Errno.describe(refusal.errno()))
            : "its driver refuses XDP: \"" + refusal.explanation() + "\"");
    return String.join("; ", fixes);
  }

  private static List<String> fixes(Nic nic) {
    List<String> fixes = new ArrayList<>();
    if (nic.driver.equals("bonding")) {
      fixes.add(
          "a bond needs 802.3ad, balance-xor, balance-rr or active-backup, and NICs that each run XDP");
    } else if (nic.driver.equals("veth")) {
      fixes.add("it needs as many rx queues as its peer has tx queues: ethtool -L PEER tx 1");
      return fixes;
    }
    int largest = LARGEST_MTUS.getOrDefault(nic.driver, LARGEST_MTU_IN_A_PAGE);
    if (nic.mtu > largest) {
      fixes.add("its MTU may be too large: ip link set %s mtu %d".formatted(nic.name, largest));
    }
    for (String offload : nic.mergeOffloads) {
      fixes.add("the NIC may not merge frames: ethtool -K %s %s off".formatted(nic.name, offload));
    }
    int half = nic.maxQueues / 2;
    if (NEED_SPARE_QUEUES.contains(nic.driver) && half > 0 && nic.queues > half) {
      fixes.add("XDP needs half the queues: ethtool -L %s combined %d".formatted(nic.name, half));
    }
    return fixes;
  }
}
