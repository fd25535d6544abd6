package dev.trieway.control.host.xdp;

import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.port.xdp.HostAddressMap;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import org.agrona.CloseHelper;

/**
 * The BPF maps of the host's addresses, one for each VRF. An {@code xdp} port sees frames before
 * Linux does, and uses them to decide which to pass up. Any thread may call.
 */
public final class HostAddressMaps implements AutoCloseable {
  private final Map<Integer, HostAddressMap> byVrf = new HashMap<>();

  /**
   * {@return the map for the VRF with this table, or for no VRF if it is 0} A new one is filled
   * first.
   */
  synchronized HostAddressMap of(int vrfTable, InterfaceTable interfaces) throws IOException {
    HostAddressMap map = byVrf.get(vrfTable);
    if (map == null) {
      map = new HostAddressMap();
      byVrf.put(vrfTable, map);
      map.set(interfaces.addressesIn(vrfTable));
    }
    return map;
  }

  public synchronized boolean isOf(int vrfTable, HostAddressMap map) {
    return map.equals(byVrf.get(vrfTable));
  }

  /** Gives each map the addresses of its VRF. */
  public synchronized void set(IntFunction<Set<Address>> addresses) {
    byVrf.forEach((vrfTable, map) -> {
      try {
        map.set(addresses.apply(vrfTable));
      } catch (IOException e) {
        Log.error("xdp ports may keep the host's traffic from it", e);
      }
    });
  }

  @Override
  public synchronized void close() {
    CloseHelper.closeAll(byVrf.values());
    byVrf.clear();
  }
}
