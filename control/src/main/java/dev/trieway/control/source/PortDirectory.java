package dev.trieway.control.source;

import dev.trieway.config.PortConfig;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The router's ports, as the threads of the route sources see them. */
interface PortDirectory {
  /** {@return the ports of the config in force} */
  List<PortConfig> configs();

  /** {@return the ports' names by the indexes of their Linux interfaces} */
  Map<Integer, String> byIndex();

  /** {@return the tables of the VRFs that the ports are in} */
  default Set<Integer> vrfTables() {
    return Set.of();
  }

  /** Returns when {@link #byIndex} reflects all that the kernel has announced so far. */
  void catchUp();

  /**
   * Whether Linux forwards what we do not, so that we may take only what we do just as it would.
   */
  default boolean besideLinux() {
    return false;
  }
}
