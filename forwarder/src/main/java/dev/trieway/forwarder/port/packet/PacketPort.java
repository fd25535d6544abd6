package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.ChannelQueue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.agrona.CloseHelper;

/**
 * Ethernet on a Linux interface, through AF_PACKET. Linux sees every frame too. Several workers
 * form a fanout group, in which the kernel gives each flow to one of them.
 *
 * <p>The port outlasts its link going down. It is tied to one interface index, so an interface that
 * is made again needs a new port.
 */
public final class PacketPort implements PortDriver {
  private final String interfaceName;
  private final List<PacketSocket> sockets = new ArrayList<>();

  public PacketPort(String interfaceName) {
    this.interfaceName = interfaceName;
  }

  @Override
  public String type() {
    return "packet";
  }

  @Override
  public LinkType linkType() {
    return LinkType.ETHERNET;
  }

  @Override
  public Set<Feature> features() {
    return Set.of(Feature.HOST, Feature.OFFLOADS);
  }

  @Override
  public void prepare(int workers) throws IOException {
    NetworkDevice device = NetworkDevice.find(interfaceName);
    int group = PacketOptions.NEW_GROUP;
    while (sockets.size() < workers) {
      Socket socket = PacketOptions.openSocket();
      PacketRing ring = null;
      try {
        ring = new PacketRing(socket, device.mtu());
        if (workers == 1) {
          PacketOptions.bind(socket, device.index());
        } else {
          group = PacketOptions.bindToGroup(socket, device.index(), group);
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
  public void close() {
    CloseHelper.closeAll(sockets);
  }
}
