package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.XdpHook;
import java.io.IOException;
import java.util.Set;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * An interface on which Linux goes on forwarding. The kernel path takes what it can, and Linux gets
 * the rest, so no frame ever reaches a worker, or waits in this process.
 */
public final class BesidePort implements PortDriver {
  private final String interfaceName;
  private final XdpHolder holder;
  private volatile @Nullable XdpLink link;
  private volatile boolean mayHaveVeth;

  public BesidePort(String interfaceName, XdpHolder holder) {
    this.holder = holder;
    this.interfaceName = interfaceName;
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
    return XdpPort.features(mayHaveVeth);
  }

  @Override
  public @Nullable XdpHook hook() {
    return link;
  }

  /** A generic program would only slow Linux down, so a driver without XDP gets none. */
  @Override
  public void prepare(int workers) throws IOException {
    NetworkDevice device = NetworkDevice.find(interfaceName);
    mayHaveVeth = XdpPort.mayHaveVeth(device);
    try {
      XdpLink made = new XdpLink(device, holder, code -> code.exit(Xdp.PASS));
      link = made;
      made.attach(XdpWay.FULL);
    } catch (LinuxException e) {
      throw e.needing(Capability.CAP_NET_ADMIN, Capability.CAP_BPF);
    }
  }

  @Override
  public PortQueue open(QueueContext context) {
    return new PortQueue() {
      @Override
      public int send(PacketBatch batch) {
        return 0;
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public void close() {
    CloseHelper.closeAll(holder, link);
  }
}
