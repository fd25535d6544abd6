package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.DeviceStatistics;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.XdpHook;
import java.io.IOException;
import java.util.function.Consumer;
import org.agrona.CloseHelper;

/**
 * The XDP hook of a port's interface: its dispatcher slot, its attachment and its drop counters.
 */
final class XdpLink implements XdpHook, AutoCloseable {
  final boolean isVeth;
  private final NetworkDevice device;
  private final DeviceStatistics statistics;
  private final Dispatcher.Slot slot;

  private final XdpAttachment attachment;
  private volatile boolean attached;
  private String refusal = "";

  /** The port's own program hands every frame over. */
  XdpLink(NetworkDevice device, XdpAttachment attachment, Consumer<Code> ownProgram)
      throws IOException {
    this.device = device;
    this.attachment = attachment;
    isVeth = device.driver().equals("veth");
    slot = Dispatcher.get().open(ownProgram);
    try {
      statistics = new DeviceStatistics(device.name());
    } catch (IOException e) {
      slot.close();
      throw e;
    }
  }

  /** Attaches in native mode, unless {@code support} rules that out or the driver refuses. */
  void attach(XdpSupport support) throws IOException {
    // While a program is attached, a driver's queue count includes its XDP queues, so the risk
    // check would be wrong.
    String forbidden =
        !support.program()
            ? support.why()
            : attachment.inherits(device) ? null : AttachErrors.crashRisk(device);
    if (forbidden != null) {
      refusal = forbidden;
      attachment.removeLeftover(device);
      return;
    }
    try (Descriptor stub = Dispatcher.get().load(slot.stub())) {
      attachment.attach(device, stub);
      attached = true;
    } catch (LinuxException e) {
      if (e.errno() == Errno.EBUSY || e.errno() == Errno.EEXIST) {
        throw new IOException(
            device.name() + " has an XDP program already; `ip link show` names it", e);
      } else if (e.isDenied()) {
        throw e;
      }
      refusal = AttachErrors.explain(AttachErrors.Nic.of(device), e);
    }
  }

  @Override
  public int interfaceIndex() {
    return device.index();
  }

  @Override
  public boolean isNative() {
    return attached;
  }

  @Override
  public String refusal() {
    return refusal;
  }

  long droppedReceives() {
    return statistics.droppedReceives();
  }

  @Override
  public Dispatcher.Slot slot() {
    return slot;
  }

  @Override
  public boolean lingers() {
    return attachment.lingers();
  }

  @Override
  public void reattach(Descriptor program) throws IOException {
    attachment.replace(program);
  }

  /**
   * Only veth counts these in {@code tx_dropped}. A NIC's driver has its own counter for them, or
   * none.
   */
  @Override
  public long failedRedirects() {
    return isVeth && attached ? statistics.droppedSends() : 0;
  }

  @Override
  public void close() {
    CloseHelper.closeAll(slot, statistics);
  }
}
