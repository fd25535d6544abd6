package dev.trieway.forwarder.port.xdp;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.kernel.Steering;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** The destinations that {@link Steering} leaves to Linux. The ports of one VRF share it. */
public final class HostAddressMap implements AutoCloseable {
  private static final int MAX_ADDRESSES = 262_144;

  final Descriptor map;
  private final Set<Address> present = new HashSet<>();

  public HostAddressMap() throws IOException {
    try {
      map =
          Bpf.createMap(
              Bpf.MAP_TYPE_HASH,
              Steering.KEY_BYTES,
              Integer.BYTES,
              MAX_ADDRESSES,
              Bpf.MAP_NO_PREALLOC);
    } catch (LinuxException e) {
      throw e.needing(Capability.CAP_NET_RAW, Capability.CAP_NET_ADMIN, Capability.CAP_BPF);
    }
  }

  /** Any thread may call. */
  public synchronized void set(Set<Address> addresses) throws IOException {
    if (addresses.size() > MAX_ADDRESSES) {
      throw new IOException("xdp ports know at most " + MAX_ADDRESSES + " host addresses");
    }
    for (Address address : List.copyOf(present)) {
      if (!addresses.contains(address)) {
        present.remove(address);
        Bpf.remove(map, Steering.key(address));
      }
    }
    for (Address address : addresses) {
      if (!present.contains(address)) {
        Bpf.put(map, Steering.key(address), 1);
        present.add(address);
      }
    }
  }

  @Override
  public synchronized void close() {
    map.close();
  }
}
