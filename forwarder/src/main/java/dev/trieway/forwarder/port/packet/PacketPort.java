package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.ChannelQueue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * A Linux interface, through AF_PACKET: Ethernet, or bare IP on a tunnel. Linux sees every frame
 * too. Several workers form a fanout group, in which the kernel gives each flow to one of them.
 *
 * <p>The port outlasts its link going down. It is tied to one interface index, so an interface that
 * is made again needs a new port.
 */
public final class PacketPort implements PortDriver {
  private final String interfaceName;
  private final List<PacketSocket> sockets = new ArrayList<>();
  private boolean awaitsLink;
  private volatile boolean isEthernet = true;

  public PacketPort(String interfaceName) {
    this.interfaceName = interfaceName;
  }

  @Override
  public String type() {
    return "packet";
  }

  @Override
  public LinkType linkType() {
    return isEthernet ? LinkType.ETHERNET : LinkType.IP;
  }

  @Override
  public Set<Feature> features() {
    // Some tunnels, such as PPP, would look for the headers of a GSO frame in the wrong place.
    return isEthernet ? Set.of(Feature.HOST, Feature.OFFLOADS) : Set.of(Feature.HOST);
  }

  @Override
  public synchronized void prepare(int workers) throws IOException {
    NetworkDevice device = NetworkDevice.findAny(interfaceName);
    isEthernet = device.isEthernet();
    // Before Linux 6.13 a fanout group cannot be made on a link that is down. The first worker
    // receives alone until then.
    awaitsLink = workers > 1 && !device.isEnabled();
    int group = PacketOptions.NEW_GROUP;
    while (sockets.size() < workers) {
      Socket socket = PacketOptions.openSocket();
      PacketRing ring = null;
      try {
        ring = new PacketRing(socket, device.mtu());
        if (workers > 1 && !awaitsLink) {
          group = PacketOptions.bindToGroup(socket, device.index(), group);
        } else if (sockets.isEmpty()) {
          PacketOptions.bind(socket, device.index());
        }
        sockets.add(new PacketSocket(socket, ring, new PacketSender(device)));
      } catch (IOException e) {
        CloseHelper.closeAll(ring, socket);
        throw e;
      }
    }
  }

  @Override
  public PortQueue open(QueueContext context) {
    return new ChannelQueue(sockets.get(context.worker()), context);
  }

  @Override
  public synchronized @Nullable String outdated() throws IOException {
    for (PacketSocket socket : sockets) {
      if (socket.isStuck()) {
        return "Linux has stopped filling its ring, as after a GSO frame that it cannot describe";
      }
    }
    return awaitsLink && NetworkDevice.findAny(interfaceName).isEnabled()
        ? "its link is up, so all workers can share it"
        : null;
  }

  @Override
  public synchronized void close() {
    CloseHelper.closeAll(sockets);
    sockets.clear();
  }
}
