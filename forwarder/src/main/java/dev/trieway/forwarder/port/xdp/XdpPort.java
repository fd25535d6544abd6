package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.linux.Capability.CAP_BPF;
import static dev.trieway.forwarder.linux.Capability.CAP_NET_ADMIN;
import static dev.trieway.forwarder.linux.Capability.CAP_NET_RAW;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.XdpHook;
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
  private final List<XdpSocket> sockets = new ArrayList<>();
  private final List<PacketSender> senders = new ArrayList<>();
  private Set<Address> hostAddresses = Set.of();
  private @Nullable XdpSteering steering;
  private volatile @Nullable XdpLink link;
  private volatile boolean isVeth;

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

  @Override
  public Set<Feature> features() {
    return features(isVeth);
  }

  /** XDP does not tell that a veth peer has left a checksum to its offload. */
  static Set<Feature> features(boolean isVeth) {
    return isVeth ? Set.of(Feature.HOST, Feature.UNMARKED_CHECKSUMS) : Set.of(Feature.HOST);
  }

  @Override
  public @Nullable XdpHook hook() {
    return link;
  }

  @Override
  public synchronized void prepare(int workers) throws IOException {
    NetworkDevice device = NetworkDevice.find(interfaceName);
    isVeth = device.driver().equals("veth");
    int queues = device.receiveQueues();
    try {
      XdpSteering program = new XdpSteering(queues);
      steering = program;
      program.setHostAddresses(hostAddresses);
      XdpLink made = new XdpLink(device, program::write);
      link = made;
      made.attachNative();
      if (!made.isNative()) {
        made.attachGeneric();
      }
      for (int queue = 0; queue < queues; queue++) {
        sockets.add(new XdpSocket(device, queue));
        program.addSocket(queue, sockets.getLast().descriptor());
      }
    } catch (LinuxException e) {
      throw e.needing(CAP_NET_RAW, CAP_NET_ADMIN, CAP_BPF);
    }
    for (int worker = queues; worker < workers; worker++) {
      senders.add(new PacketSender(device));
    }
  }

  @Override
  public PortQueue open(QueueContext context) {
    if (context.worker() >= sockets.size()) {
      return new SendingQueue(senders.get(context.worker() - sockets.size()), context);
    }
    List<XdpSocket> share = new ArrayList<>();
    for (int queue = context.worker(); queue < sockets.size(); queue += context.workers()) {
      share.add(sockets.get(queue));
    }
    return new XdpQueue(share, context);
  }

  @Override
  public synchronized void close() {
    CloseHelper.closeAll(link, steering);
    steering = null;
    CloseHelper.closeAll(sockets);
    CloseHelper.closeAll(senders);
  }

  private record SendingQueue(PacketSender sender, QueueContext context) implements PortQueue {
    @Override
    public int send(PacketBatch batch) {
      return sender.send(batch, context);
    }

    @Override
    public void close() {}
  }
}
