package dev.trieway.forwarder.table;

import java.util.List;

/** What the loop does with a packet whose lookup gave some id. */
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
   * Goes on with the first choice for the packet's DSCP. With none it backtracks, which is counted.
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

  /** Goes on with another id, by which no packet leaves that is longer than this. */
  record Mtu(int bytes, int id) implements Action {}

  /** The actions that send nothing on. */
  enum Terminal implements Action {
    /** The packet is for the router or its host. */
    LOCAL,
    /** Drops in silence. */
    BLACKHOLE,
    /** Drops, and answers that the destination is unreachable. */
    UNREACHABLE,
    /** Drops, and answers that the destination is prohibited. */
    PROHIBIT
  }
}
