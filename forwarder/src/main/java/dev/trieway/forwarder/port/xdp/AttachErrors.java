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
 * Says why a driver refused a program: in its own words if it gave any, and with the settings that
 * can be the cause. Several drivers give only an error number, which they choose freely.
 */
final class AttachErrors {
  /** What fits one page after XDP's headroom, the link header and Linux's own data. */
  private static final int LARGEST_MTU_IN_A_PAGE = 3498;

  /** The drivers whose buffers for XDP are smaller than that. */
  private static final Map<String, Integer> LARGEST_MTUS =
      Map.of("igc", 1500, "gve", 2032, "igb", 3046, "ixgbe", 3050);

  /** The drivers that take XDP's queues from the same stock as their others. */
  private static final Set<String> NEED_SPARE_QUEUES = Set.of("ena", "gve");

  /** What a refusal can depend on. */
  record Card(
      String name, String driver, int mtu, int queues, int mostQueues, List<String> merges) {
    static Card of(NetworkDevice device) throws IOException {
      Offloads offloads = new Offloads(device);
      return new Card(
          device.name(),
          device.driver(),
          device.mtu(),
          device.receiveQueues(),
          device.mostQueues(),
          Stream.of(Offloads.LRO, Offloads.HARDWARE_GRO).filter(offloads::isOn).toList());
    }
  }

  private AttachErrors() {}

  /**
   * {@return why a driver must get no program although it would take one, or null} With more queues
   * than CPUs, virtio-net sends XDP frames by the spare queues after them, even if there are none.
   */
  static @Nullable String hazard(NetworkDevice device) throws IOException {
    int cpus = Cpus.possible();
    int queues = device.receiveQueues();
    return device.driver().equals("virtio_net")
            && queues > cpus
            && queues + cpus > device.mostQueues()
        ? "XDP would crash virtio-net, with more queues than CPUs and none to spare; run: ethtool -L %s combined %d"
            .formatted(device.name(), cpus)
        : null;
  }

  static String explain(Card card, LinuxException refusal) {
    List<String> mends = mends(card);
    if (refusal.errno() == Errno.EOPNOTSUPP && mends.isEmpty() && refusal.explanation().isEmpty()) {
      return "its driver cannot run XDP";
    }
    mends.addFirst(
        refusal.explanation().isEmpty()
            ? "its driver refuses XDP (%s; `dmesg` may say more)"
                .formatted(Errno.describe(refusal.errno()))
            : "its driver refuses XDP: \"" + refusal.explanation() + "\"");
    return String.join("; ", mends);
  }

  private static List<String> mends(Card card) {
    List<String> mends = new ArrayList<>();
    if (card.driver.equals("bonding")) {
      mends.add(
          "a bond needs 802.3ad, balance-xor, balance-rr or active-backup, and cards that each run XDP");
    } else if (card.driver.equals("veth")) {
      mends.add("it needs as many rx queues as its peer has tx queues: ethtool -L PEER tx 1");
      return mends;
    }
    int largest = LARGEST_MTUS.getOrDefault(card.driver, LARGEST_MTU_IN_A_PAGE);
    if (card.mtu > largest) {
      mends.add("its MTU may be too large: ip link set %s mtu %d".formatted(card.name, largest));
    }
    for (String merge : card.merges) {
      mends.add("the card may not merge frames: ethtool -K %s %s off".formatted(card.name, merge));
    }
    int half = card.mostQueues / 2;
    if (NEED_SPARE_QUEUES.contains(card.driver) && half > 0 && card.queues > half) {
      mends.add("XDP needs half the queues: ethtool -L %s combined %d".formatted(card.name, half));
    }
    return mends;
  }
}
