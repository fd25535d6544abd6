package dev.trieway.forwarder.port.xdp;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.kernel.Steering;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.agrona.CloseHelper;

/** The two maps that one interface's {@link Steering} reads. */
final class XdpSteering implements AutoCloseable {
  private static final int MAX_HOST_ADDRESSES = 16_384;

  private final Descriptor hostAddresses;
  private final Descriptor sockets;
  private final Set<Address> inMap = new HashSet<>();

  XdpSteering(int queues) throws LinuxException {
    hostAddresses =
        Bpf.createMap(
            Bpf.MAP_TYPE_HASH,
            Steering.KEY_BYTES,
            Integer.BYTES,
            MAX_HOST_ADDRESSES,
            Bpf.MAP_NO_PREALLOC);
    try {
      sockets = Bpf.createMap(Bpf.MAP_TYPE_XSKMAP, Integer.BYTES, Integer.BYTES, queues, 0);
    } catch (LinuxException e) {
      hostAddresses.close();
      throw e;
    }
  }

  Consumer<Code> program() throws IOException {
    return new Steering(Dispatcher.get(), hostAddresses, sockets);
  }

  /** The kernel takes a socket out of the map when it is closed. */
  void addSocket(int queue, Descriptor socket) throws LinuxException {
    Bpf.put(sockets, Bpf.key(queue), socket.number());
  }

  void setHostAddresses(Set<Address> addresses) throws IOException {
    if (addresses.size() > MAX_HOST_ADDRESSES) {
      throw new IOException("an xdp port knows at most " + MAX_HOST_ADDRESSES + " host addresses");
    }
    for (Address address : List.copyOf(inMap)) {
      if (!addresses.contains(address)) {
        inMap.remove(address);
        Bpf.remove(hostAddresses, Steering.key(address));
      }
    }
    for (Address address : addresses) {
      if (!inMap.contains(address)) {
        Bpf.put(hostAddresses, Steering.key(address), 1);
        inMap.add(address);
      }
    }
  }

  @Override
  public void close() {
    CloseHelper.closeAll(sockets, hostAddresses);
  }
}
