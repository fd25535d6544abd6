package dev.trieway.control.host.xdp;

import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.XdpAttachment;
import java.io.IOException;
import java.util.List;

/**
 * Wraps an attachment with what the NIC needs. It turns VLAN offloads off while the program is
 * attached, and finds out why a driver refuses one.
 */
final class NicAttachment implements XdpAttachment {
  private final XdpAttachment inner;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private int index;

  NicAttachment(XdpAttachment inner) throws IOException {
    this.inner = inner;
  }

  @Override
  public void attach(NetworkDevice device, Descriptor program) throws IOException {
    index = device.index();
    if (!(inner instanceof LingeringAttachment)) {
      removeLingering(device, "this one has no linger");
    }
    LinkMessage link = LinkMessage.of(kernel, index);
    VlanOffloads.turnOff(
        index, link.info().isBond() ? InterfaceTable.read(kernel).membersOf(link) : List.of(link));
    try {
      inner.attach(device, program);
    } catch (LinuxException e) {
      restoreOffloads();
      throw inner instanceof LingeringAttachment
              || e.isDenied()
              || e.errno() == Errno.EBUSY
              || e.errno() == Errno.EEXIST
          ? e
          : explained(e, program);
    }
  }

  @Override
  public void removeLeftover(NetworkDevice device) throws IOException {
    index = device.index();
    removeLingering(device, "it gets none now");
    restoreOffloads();
  }

  @Override
  public boolean inherits(NetworkDevice device) throws IOException {
    return LingerMarks.isOurs(XdpMessage.of(kernel, device.index()));
  }

  @Override
  public boolean lingers() {
    return inner.lingers();
  }

  @Override
  public void replace(Descriptor program) throws IOException {
    inner.replace(program);
  }

  @Override
  public void close() {
    inner.close();
    try (kernel) {
      if (index != 0) {
        restoreOffloads();
      }
    } catch (IOException interfaceGone) {
      Log.debug(interfaceGone);
    }
  }

  /** Turns the offloads on again, unless a router's program is still attached. */
  private void restoreOffloads() throws IOException {
    if (!LingerMarks.isOurs(XdpMessage.of(kernel, index))) {
      // A NIC may have left its bond since.
      LinkMessage link = LinkMessage.of(kernel, index);
      VlanOffloads.restore(
          kernel, link.info().isBond() ? LinkMessage.list(kernel) : List.of(link), index);
    }
  }

  private void removeLingering(NetworkDevice device, String why) throws IOException {
    if (new LingerMarks(kernel, index).removeAll()) {
      Log.info("removed the last router's program from " + device.name() + ", since " + why);
    }
  }

  /**
   * A failed BPF link gives only an errno, so this tries again by netlink, which returns the
   * driver's message.
   */
  private LinuxException explained(LinuxException refusal, Descriptor program) throws IOException {
    try {
      kernel.execute(
          "attach a BPF program",
          out -> XdpMessage.requestProgram(out, index, program.number(), false));
    } catch (LinuxException again) {
      return again.explanation().isEmpty() ? refusal : again;
    }
    new LingerMarks(kernel, index).removeProgram(List.of());
    return refusal;
  }
}
