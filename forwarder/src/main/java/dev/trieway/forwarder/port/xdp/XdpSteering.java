package dev.trieway.forwarder.port.xdp;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** The {@link XdpProgram} on one interface, and the two maps that it reads. */
final class XdpSteering implements AutoCloseable {
  private static final int MAX_HOST_ADDRESSES = 16_384;

  private final Descriptor hostAddresses;
  private final Descriptor sockets;
  private final Set<Address> inMap = new HashSet<>();
  private @Nullable Descriptor link;

  XdpSteering(int queues) throws LinuxException {
    hostAddresses =
        Bpf.createMap(
            Bpf.MAP_TYPE_HASH, XdpProgram.KEY_BYTES, MAX_HOST_ADDRESSES, Bpf.MAP_NO_PREALLOC);
    try {
      sockets = Bpf.createMap(Bpf.MAP_TYPE_XSKMAP, Integer.BYTES, queues, 0);
    } catch (LinuxException e) {
      hostAddresses.close();
      throw e;
    }
  }

  /** Attaches in the driver if it can run XDP, and else in the kernel's generic path. */
  void attach(NetworkDevice device) throws IOException {
    try (Descriptor program = load()) {
      Handover.retry(Errno.EBUSY, () -> link = Bpf.attach(program, device, Bpf.ATTACH_XDP));
    } catch (LinuxException e) {
      if (e.errno() == Errno.EBUSY || e.errno() == Errno.EEXIST) {
        throw new IOException(
            device.name() + " has an XDP program already; `ip link show` names it", e);
      }
      throw e;
    }
  }

  /** The kernel takes a socket out of the map when it is closed. */
  void addSocket(int queue, Descriptor socket) throws LinuxException {
    byte[] key =
        ByteBuffer.allocate(Integer.BYTES).order(ByteOrder.LITTLE_ENDIAN).putInt(queue).array();
    Bpf.put(sockets, key, socket.number());
  }

  void setHostAddresses(Set<Address> addresses) throws IOException {
    if (addresses.size() > MAX_HOST_ADDRESSES) {
      throw new IOException("an xdp port knows at most " + MAX_HOST_ADDRESSES + " host addresses");
    }
    for (Address address : List.copyOf(inMap)) {
      if (!addresses.contains(address)) {
        inMap.remove(address);
        Bpf.remove(hostAddresses, XdpProgram.key(address));
      }
    }
    for (Address address : addresses) {
      if (!inMap.contains(address)) {
        Bpf.put(hostAddresses, XdpProgram.key(address), 1);
        inMap.add(address);
      }
    }
  }

  private Descriptor load() throws LinuxException {
    long[] code = XdpProgram.assemble(hostAddresses, sockets);
    try {
      return Bpf.load(Bpf.PROGRAM_TYPE_XDP, code, Bpf.PROGRAM_XDP_HAS_FRAGS);
    } catch (LinuxException beforeLinux518) {
      return Bpf.load(Bpf.PROGRAM_TYPE_XDP, code, 0);
    }
  }

  @Override
  public void close() {
    CloseHelper.closeAll(link, sockets, hostAddresses);
  }
}
