package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.ChannelQueue;
import java.io.IOException;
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
  private volatile int fanoutGroup = PacketOptions.NEW_GROUP;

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
  public PortQueue open(QueueContext context) throws IOException {
    NetworkDevice device = NetworkDevice.find(interfaceName);
    Socket socket = PacketOptions.openSocket();
    PacketRing ring = null;
    try {
      ring = new PacketRing(socket, device.mtu(), context);
      if (context.workers() == 1) {
        PacketOptions.bind(socket, device.index());
      } else {
        fanoutGroup = PacketOptions.bindToGroup(socket, device.index(), fanoutGroup);
      }
      PacketSender sender = new PacketSender(device, context);
      return new ChannelQueue(new PacketSocket(socket, ring, sender, context), context);
    } catch (IOException e) {
      CloseHelper.closeAll(ring, socket);
      throw e;
    }
  }
}
