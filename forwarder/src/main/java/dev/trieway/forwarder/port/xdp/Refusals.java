package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Says why a driver refused a program. A BPF link brings back only an error number, which drivers
 * choose freely, so this names the settings that can be the cause.
 */
final class Refusals {
  /** What fits one page after XDP's headroom, the link header and Linux's own data. */
  private static final int LARGEST_MTU_IN_A_PAGE = 3498;

  private Refusals() {}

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

  static String explain(NetworkDevice device, int errno) throws IOException {
    String name = device.name();
    String driver = device.driver();
    if (driver.equals("bonding")) {
      return "its mode or a member cannot run XDP; that takes 802.3ad, balance-xor, balance-rr or"
          + " active-backup, on cards that each can";
    }
    List<String> mends = new ArrayList<>();
    if (device.mtu() > LARGEST_MTU_IN_A_PAGE) {
      mends.add(
          "a frame may have to fit one page: ip link set %s mtu %d"
              .formatted(name, LARGEST_MTU_IN_A_PAGE));
    }
    int half = device.mostQueues() / 2;
    if (driver.equals("veth")) {
      mends.add("it needs as many rx queues as its peer has tx queues: ethtool -L PEER tx 1");
    } else if (half > 0 && device.receiveQueues() > half && errno != Errno.EOPNOTSUPP) {
      mends.add("XDP may need half the queues: ethtool -L %s combined %d".formatted(name, half));
    }
    if (errno == Errno.EOPNOTSUPP && mends.isEmpty()) {
      return "its driver cannot run XDP";
    }
    mends.addFirst("its driver refuses XDP (" + Errno.describe(errno) + ")");
    return String.join("; ", mends);
  }
}
