package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.linux.Capability.CAP_BPF;
import static dev.trieway.forwarder.linux.Capability.CAP_NET_ADMIN;
import static dev.trieway.forwarder.linux.Capability.CAP_NET_RAW;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.packet.PacketSender;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Ethernet on a Linux interface, through AF_XDP. Linux sees only what {@link XdpProgram} leaves to
 * it. The interface's queues are dealt out to the workers, and a worker that gets none sends
 * through a packet socket.
 *
 * <p>The port is tied to one interface index, so an interface that is made again needs a new port.
 */
public final class XdpPort implements PortDriver {
  private final String interfaceName;
  private Set<Address> hostAddresses = Set.of();
  private @Nullable XdpSteering steering;

  public XdpPort(String interfaceName) {
    this.interfaceName = interfaceName;
  }

  /**
   * Says which destinations are the host's, on whichever interface. Set them before the port is
   * added, so that the host misses nothing. Any thread may call.
   */
  public synchronized void setHostAddresses(Collection<Address> addresses) throws IOException {
    hostAddresses = Set.copyOf(addresses);
    if (steering != null) {
      steering.setHostAddresses(hostAddresses);
    }
  }

  @Override
  public String type() {
    return "xdp";
  }

  @Override
  public LinkType linkType() {
    return LinkType.ETHERNET;
  }

  /** XDP does not tell that a veth peer has left a checksum to its offload. */
  @Override
  public Set<Feature> features() {
    return Set.of(Feature.HOST, Feature.UNMARKED_CHECKSUMS);
  }

  @Override
  public synchronized PortQueue open(QueueContext context) throws IOException {
    NetworkDevice device = NetworkDevice.find(interfaceName);
    int queues = device.receiveQueues();
    if (context.worker() >= queues) {
      return new PacketSender(device, context);
    }
    List<XdpSocket> sockets = new ArrayList<>();
    try {
      XdpSteering program = steering;
      if (program == null) {
        program = new XdpSteering(queues);
        steering = program;
        program.setHostAddresses(hostAddresses);
        program.attach(device);
      }
      for (int queue = context.worker(); queue < queues; queue += context.workers()) {
        sockets.add(XdpSocket.open(device, queue, context));
        program.addSocket(queue, sockets.getLast().descriptor());
      }
      return new XdpQueue(sockets, context);
    } catch (IOException e) {
      CloseHelper.closeAll(sockets);
      throw e instanceof LinuxException failure
          ? failure.needing(CAP_NET_RAW, CAP_NET_ADMIN, CAP_BPF)
          : e;
    }
  }

  @Override
  public synchronized void close() {
    CloseHelper.close(steering);
    steering = null;
  }
}
