package dev.trieway.forwarder.table;

import java.util.List;

/** What to do with a packet whose FIB lookup returned some id. */
public sealed interface Action {
  /** {@return the action that sends on these paths} */
  static Action forward(Path... paths) {
    return new Forward(List.of(paths));
  }

  /**
   * Sends each flow on one of the paths. The choice depends on nothing but the flow and the paths,
   * and leaving a path out moves only that path's flows.
   *
   * @param paths those on a {@linkplain NextHopTable#setDead dead} port are passed over
   * @param fallback the id to go on with while no path lives, or -1 to drop as {@code no_next_hop}
   */
  record Forward(List<Path> paths, int fallback) implements Action {
    public Forward {
      paths = List.copyOf(paths);
    }

    public Forward(List<Path> paths) {
      this(paths, -1);
    }
  }

  /**
   * Selects another id by the packet's DSCP. If no choice has that DSCP it backtracks, which is
   * counted.
   *
   * @param otherwise the id to backtrack to, which may be another chain, or -1 for no route
   */
  record Chain(List<Choice> choices, int otherwise) implements Action {
    public Chain {
      choices = List.copyOf(choices);
    }
  }

  /** A link of a {@link Chain}: packets with this DSCP, from 0 to 63, go on with this id. */
  record Choice(int dscp, int id) {}

  /** Continues with another id, and limits packets to this MTU. */
  record Mtu(int bytes, int id) implements Action {}

  /** The actions that send nothing on. */
  enum Terminal implements Action {
    /** The packet is for the router or its host. */
    LOCAL,
    /** Drops without an ICMP error. */
    BLACKHOLE,
    /** Drops, and answers that the destination is unreachable. */
    UNREACHABLE,
    /** Drops, and answers that the destination is prohibited. */
    PROHIBIT
  }
}
