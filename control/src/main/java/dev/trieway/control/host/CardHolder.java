package dev.trieway.control.host;

import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.XdpHolder;
import java.io.IOException;
import java.util.List;

/**
 * Does for any holder what an interface needs around its program: it keeps VLAN tags in the frames,
 * and finds out why a driver refuses.
 */
final class CardHolder implements XdpHolder {
  private final XdpHolder inner;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private int index;

  CardHolder(XdpHolder inner) throws IOException {
    this.inner = inner;
  }

  @Override
  public void attach(NetworkDevice device, Descriptor program) throws IOException {
    index = device.index();
    if (!(inner instanceof LingeringHolder)) {
      removeLingering(device, "this one has no linger");
    }
    LinkMessage link = LinkMessage.of(kernel, index);
    VlanOffloads.turnOff(
        index, link.stacking().isBond() ? HostTables.read(kernel).membersOf(link) : List.of(link));
    try {
      inner.attach(device, program);
    } catch (LinuxException e) {
      restoreOffloads();
      throw inner instanceof LingeringHolder
              || e.isDenied()
              || e.errno() == Errno.EBUSY
              || e.errno() == Errno.EEXIST
          ? e
          : explained(e, program);
    }
  }

  @Override
  public void doWithout(NetworkDevice device) throws IOException {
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

  /** They stay off under a program that is still there. */
  private void restoreOffloads() throws IOException {
    XdpMessage link = XdpMessage.of(kernel, index);
    if (!LingerMarks.isOurs(link)) {
      // A card may have left its bond since.
      boolean isBond = LinkMessage.of(kernel, index).stacking().isBond();
      VlanOffloads.restore(kernel, isBond ? XdpMessage.list(kernel) : List.of(link), index);
    }
  }

  private void removeLingering(NetworkDevice device, String why) throws IOException {
    if (new LingerMarks(kernel, index).removeAll()) {
      Log.info("removed the last router's program from " + device.name() + ", since " + why);
    }
  }

  /** A BPF link brings back only a number, so the same is asked again by netlink. */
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
