package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import java.io.IOException;
import org.agrona.CloseHelper;

/**
 * An interface on which Linux goes on forwarding. The kernel path takes what it can, and Linux gets
 * the rest, so no frame ever reaches a worker, or waits in this process.
 */
public final class BesideLinuxPort extends XdpDriver {
  public BesideLinuxPort(String interfaceName, XdpAttachment attachment, XdpSupport support) {
    super(interfaceName, attachment, support);
  }

  /** A generic program would only slow Linux down, so a driver without XDP gets none. */
  @Override
  public void prepare(int workers) throws IOException {
    if (link != null) {
      return; // It was held, and is added again.
    }
    NetworkDevice device = NetworkDevice.find(interfaceName);
    try {
      XdpLink created = new XdpLink(device, attachment, code -> code.exit(Xdp.PASS));
      link = created;
      created.attach(support);
    } catch (LinuxException e) {
      throw e.needing(Capability.CAP_NET_ADMIN, Capability.CAP_BPF);
    }
  }

  @Override
  public PortQueue open(QueueContext context) {
    return _ -> 0;
  }

  @Override
  public void close() {
    closeAttachment();
    CloseHelper.close(link);
  }
}
