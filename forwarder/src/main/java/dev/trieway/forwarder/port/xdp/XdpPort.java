package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.linux.Capability.CAP_BPF;
import static dev.trieway.forwarder.linux.Capability.CAP_NET_ADMIN;
import static dev.trieway.forwarder.linux.Capability.CAP_NET_RAW;

import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.kernel.Steering;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.packet.PacketPort;
import dev.trieway.forwarder.port.packet.PacketSender;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Ethernet on a Linux interface, through AF_XDP. Linux sees only what {@link Steering} passes to
 * it. The interface's queues are divided among the workers, and a worker that gets none sends
 * through a packet socket.
 *
 * <p>Where AF_XDP is unavailable, the program passes its frames to Linux too, and a {@link
 * PacketPort} receives them. The kernel path still runs there, if the driver supports XDP.
 *
 * <p>The port is tied to one interface index, so a recreated interface needs a new port.
 */
public final class XdpPort extends XdpDriver {
  private static final long NOT_ZERO_COPY = -1;

  private final List<XdpSocket> sockets = new ArrayList<>();
  private final List<PacketSender> senders = new ArrayList<>();
  private final HostAddressMap hostAddresses;

  /** By queue. The kernel takes a socket out when it is closed. */
  private @Nullable Descriptor socketMap;

  private volatile @Nullable PacketPort fallback;
  private String whyNoSockets = "";
  private List<Integer> settingsAtOpen = List.of();
  private volatile long missedBefore = NOT_ZERO_COPY;

  /**
   * Fill the map before the port is added, so that the host misses nothing. It stays the caller's.
   */
  public XdpPort(
      String interfaceName,
      XdpAttachment attachment,
      XdpSupport support,
      HostAddressMap hostAddresses) {
    super(interfaceName, attachment, support);
    this.hostAddresses = hostAddresses;
  }

  /** {@return why the workers have a packet socket, or null if they have AF_XDP} */
  public synchronized @Nullable String whyNoSockets() {
    return fallback == null ? null : whyNoSockets;
  }

  public HostAddressMap hostAddresses() {
    return hostAddresses;
  }

  @Override
  public Set<Feature> features() {
    PacketPort packets = fallback;
    return packets == null
        ? super.features()
        : Stream.concat(packets.features().stream(), super.features().stream())
            .collect(Collectors.toSet());
  }

  @Override
  public synchronized void prepare(int workers) throws IOException {
    NetworkDevice device = NetworkDevice.find(interfaceName);
    try {
      int queues = Math.max(device.receiveQueues(), device.maxQueues());
      Descriptor map = Bpf.createMap(Bpf.MAP_TYPE_XSKMAP, Integer.BYTES, Integer.BYTES, queues, 0);
      socketMap = map;
      XdpLink created =
          new XdpLink(device, attachment, new Steering(Dispatcher.get(), hostAddresses.map, map));
      link = created;
      created.attach(support);
      whyNoSockets = created.isNative() ? support.why() : created.refusal();
      if (created.isNative() && support.sockets()) {
        // The queues are counted after attaching, since virtio-net also receives on those that it
        // adds for XDP.
        openSockets(device, device.receiveQueues(), map);
      }
      if (sockets.stream().anyMatch(XdpSocket::isZeroCopy)) {
        missedBefore = created.droppedReceives();
      }
    } catch (LinuxException e) {
      throw e.needing(CAP_NET_RAW, CAP_NET_ADMIN, CAP_BPF);
    }
    if (sockets.isEmpty()) {
      PacketPort packets = new PacketPort(interfaceName);
      fallback = packets;
      packets.prepare(workers);
    } else {
      for (int worker = sockets.size(); worker < workers; worker++) {
        senders.add(new PacketSender(device));
      }
    }
    settingsAtOpen = relevantSettings(device);
  }

  private void openSockets(NetworkDevice device, int queues, Descriptor map) throws IOException {
    try {
      for (int queue = 0; queue < queues; queue++) {
        sockets.add(new XdpSocket(device, queue, support.zeroCopy()));
        Bpf.put(map, Bpf.key(queue), sockets.getLast().descriptor().number());
      }
    } catch (LinuxException e) {
      if (e.isDenied() || e.errno() == Errno.EBUSY) {
        throw e;
      }
      CloseHelper.closeAll(sockets);
      sockets.clear();
      whyNoSockets =
          device.mtu() > XdpSocket.LARGEST_MTU_IN_A_CHUNK
              ? "AF_XDP needs Linux 6.6 for an MTU over " + XdpSocket.LARGEST_MTU_IN_A_CHUNK
              : "AF_XDP: " + e.getMessage();
    }
  }

  /** {@return the settings on which the sockets, or the driver's refusal, depend} */
  private List<Integer> relevantSettings(NetworkDevice device) throws IOException {
    XdpLink current = link;
    if (!support.program()) {
      return List.of();
    } else if (current != null && !current.isNative()) {
      return List.of(device.receiveQueues(), device.mtu());
    }
    boolean needsChunks = device.mtu() > XdpSocket.LARGEST_MTU_IN_A_CHUNK;
    boolean fits = !sockets.isEmpty() && (!needsChunks || sockets.getFirst().takesLongFrames());
    return support.sockets() ? List.of(device.receiveQueues(), fits ? 0 : device.mtu()) : List.of();
  }

  /** A queue without a socket would leave its transit frames to Linux, which drops them. */
  @Override
  public synchronized @Nullable String outdated() throws IOException {
    String reason = super.outdated();
    if (reason != null) {
      return reason;
    } else if (wanted.sockets() != support.sockets()) {
      return "its VLANs have changed";
    } else if (missedBefore != NOT_ZERO_COPY && !wanted.zeroCopy()) {
      return "the kernel path needs AF_XDP's copy mode";
    } else if (!relevantSettings(NetworkDevice.find(interfaceName)).equals(settingsAtOpen)) {
      return "its queues or its MTU have changed";
    }
    PacketPort packets = fallback;
    return packets == null ? null : packets.outdated();
  }

  /**
   * In zero-copy mode, overload empties the fill ring, and only the NIC counts the frames that are
   * lost.
   */
  @Override
  public long missedByNic() {
    XdpLink current = link;
    return current == null || missedBefore == NOT_ZERO_COPY
        ? 0
        : current.droppedReceives() - missedBefore;
  }

  @Override
  public PortQueue open(QueueContext context) {
    PacketPort packets = fallback;
    if (packets != null) {
      return packets.open(context);
    }
    if (context.worker() >= sockets.size()) {
      PacketSender sender = senders.get(context.worker() - sockets.size());
      return batch -> sender.send(batch, context);
    }
    List<XdpSocket> share = new ArrayList<>();
    for (int queue = context.worker(); queue < sockets.size(); queue += context.workers()) {
      share.add(sockets.get(queue));
    }
    return new XdpQueue(share, context);
  }

  @Override
  public synchronized void close() {
    closeAttachment();
    CloseHelper.closeAll(link, socketMap, fallback);
    socketMap = null;
    CloseHelper.closeAll(sockets);
    CloseHelper.closeAll(senders);
  }
}
