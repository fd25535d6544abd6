package dev.trieway.forwarder.nexthop;

import dev.trieway.fib.Address;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * An {@link Action} in the form that workers read. Immutable.
 *
 * <p>A flow's path is chosen by weighted rendezvous hashing: each path draws an exponential number
 * from the flow's hash and its own identity, divides it by its weight, and the lowest wins. A path
 * wins in proportion to its weight, and no draw depends on which other paths there are.
 */
public final class PathList {
  private static final int DRAW_BITS = 12;

  /** The quantiles of the exponential distribution. */
  private static final float[] DRAWS = new float[1 << DRAW_BITS];

  static {
    for (int i = 0; i < DRAWS.length; i++) {
      DRAWS[i] = (float) -StrictMath.log((i + 0.5) / DRAWS.length);
    }
  }

  private final int id;
  private final Action action;
  private final Adjacency[] members;
  private final @Nullable Adjacency only;
  private final long[] identities;
  private final float[] inverseWeights;

  /** For a chain, the id that each DSCP goes on with, or -1 to backtrack. Otherwise empty. */
  private final int[] byDscp;

  PathList(int id, Action action, Function<Path, Adjacency> adjacencies) {
    List<Path> paths = action instanceof Action.Forward forward ? forward.paths() : List.of();
    this.id = id;
    this.action = action;
    byDscp = action instanceof Action.Chain chain ? index(chain) : new int[0];
    members = new Adjacency[paths.size()];
    identities = new long[members.length];
    inverseWeights = new float[members.length];
    for (int i = 0; i < members.length; i++) {
      members[i] = adjacencies.apply(paths.get(i));
      inverseWeights[i] = 1f / paths.get(i).weight();
      identities[i] = identity(paths.get(i));
      // A path that is listed twice draws twice.
      for (int j = 0; j < i; j++) {
        identities[i] = identities[i] == identities[j] ? Flow.mix(~identities[i]) : identities[i];
      }
    }
    only = members.length == 1 ? members[0] : null;
  }

  private static long identity(Path path) {
    Address gateway = path.gateway();
    long port = path.port().hashCode();
    return gateway == null
        ? Flow.hash(port, 0, 0, 0, 0, 0)
        : Flow.hash(port, 1, gateway.high(), gateway.low(), 0, 0);
  }

  private static int[] index(Action.Chain chain) {
    int[] ids = new int[64];
    Arrays.fill(ids, -1);
    for (Action.Choice choice : chain.choices().reversed()) {
      ids[choice.dscp()] = choice.id();
    }
    return ids;
  }

  public int id() {
    return id;
  }

  public Action action() {
    return action;
  }

  /** {@return how many paths there are} */
  public int size() {
    return members.length;
  }

  /** {@return the adjacency, if there is exactly one} */
  public @Nullable Adjacency only() {
    return only;
  }

  /** {@return whether a path leaves by the port with this number} */
  public boolean uses(int port) {
    for (Adjacency member : members) {
      if (member.port() == port) {
        return true;
      }
    }
    return false;
  }

  /** {@return the adjacency for a flow's hash} There must be a path. */
  public Adjacency pick(long flowHash) {
    return members[pickIndex(flowHash)];
  }

  int pickIndex(long flowHash) {
    // Positive floats order like their bits, so one branchless minimum carries the index along.
    long best = Long.MAX_VALUE;
    for (int i = 0; i < identities.length; i++) {
      long draw = Flow.mix(flowHash ^ identities[i]) * 0xD6E8FEB86659FD93L;
      float score = DRAWS[(int) (draw >>> -DRAW_BITS)] * inverseWeights[i];
      long tieBreak = draw >>> 16 & 0xFFFF0000L;
      long lead = ((long) Float.floatToRawIntBits(score) << 32 | tieBreak | i) - best;
      best += lead & lead >> 63;
    }
    return (int) best & 0xFFFF;
  }

  Adjacency member(int index) {
    return members[index];
  }

  /** {@return the id that a chain chooses for a DSCP, or -1} */
  int choice(int dscp) {
    return byDscp[dscp];
  }
}
