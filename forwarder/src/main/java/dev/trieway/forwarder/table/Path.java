package dev.trieway.forwarder.table;

import dev.trieway.fib.Address;
import org.jspecify.annotations.Nullable;

/**
 * One next hop of a route.
 *
 * @param port the port's name; the port need not exist yet
 * @param gateway a neighbour of either family, or null if the destination is on the link
 * @param weight its share of the flows among the paths of one action, from 1
 */
public record Path(String port, @Nullable Address gateway, int weight) {
  public Path {
    if (weight < 1) {
      throw new IllegalArgumentException("a path's weight is at least 1, not " + weight);
    }
  }

  /** {@return the path through a gateway} */
  public static Path via(String port, Address gateway) {
    return new Path(port, gateway, 1);
  }
}
