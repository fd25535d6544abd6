package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.FallbackChain.TosList;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Writes fallback chains to the forwarder's table. Each stage is one action, and names the next as
 * its fallback.
 */
final class ChainWriter {
  private final NextHopTable table;

  /**
   * Ends a chain that lacks some covers. It sends no ICMP error, since the full chain follows soon.
   */
  private final int cut;

  ChainWriter(NextHopTable table) {
    this.table = table;
    cut = table.add(Action.Terminal.BLACKHOLE);
  }

  /**
   * Gives a chain its id, or brings its action up to date. If a new one fails, nothing is left of
   * it.
   */
  void write(FallbackChain chain) {
    List<Integer> fresh = new ArrayList<>(0);
    try {
      Action action = action(chain, fresh);
      if (chain.id == Fib.NO_ROUTE) {
        chain.id = table.add(action);
      } else if (!action.equals(table.get(chain.id))) {
        table.set(chain.id, action);
      }
    } catch (RuntimeException | Error e) {
      fresh.forEach(table::remove);
      throw e;
    }
    if (followsRoot(chain)) {
      requireNonNull(chain.key.next()).addFollower(chain);
    }
    List<Integer> old = chain.stageIds;
    chain.stageIds = List.copyOf(fresh);
    List.copyOf(chain.followers).forEach(this::write);
    old.forEach(table::remove);
  }

  void erase(FallbackChain chain) {
    if (followsRoot(chain)) {
      requireNonNull(chain.key.next()).followers.remove(chain);
    }
    table.remove(chain.id);
    chain.stageIds.forEach(table::remove);
  }

  /**
   * Whether the chain must be rewritten when the default route changes. Without a default, a packet
   * that matches none of its tos values must be counted as having no route, while one whose route
   * is dead counts as having no next hop.
   */
  private static boolean followsRoot(FallbackChain chain) {
    FallbackChain next = chain.key.next();
    return next != null && next.isRoot() && chain.key.lists().getLast().tos() != 0;
  }

  private Action action(FallbackChain chain, List<Integer> ids) {
    if (chain.isRoot()) {
      return chain.original == null ? Action.forward() : table.get(chain.original.id);
    }
    FallbackChain next = chain.key.next();
    int rest =
        next == null || (followsRoot(chain) && next.original == null) ? Fib.NO_ROUTE : next.id;
    PathList plain = chain.plainList();
    if (plain != null) {
      String skipped = chain.key.skipped();
      boolean exact = skipped == null || (plain.maySkip && skipped.equals(plain.port));
      return exact ? stages(stagesOf(plain, next), rest, ids) : cutShort(chain, plain, ids);
    }
    List<Action.Choice> choices = new ArrayList<>();
    for (TosList tosList : chain.key.lists().reversed()) {
      List<Resolution> own = stagesOf(tosList.list(), tosList.tos() == 0 ? next : chain);
      if (!own.isEmpty()) {
        int id = add(stages(own, rest, ids), ids);
        if (tosList.tos() == 0) {
          rest = id;
        } else {
          choices.add(new Action.Choice(tosList.tos() >> 2, id));
        }
      }
    }
    return new Action.Chain(choices, rest);
  }

  /**
   * The action of a chain that skips covers which it now needs. Its packets keep their old paths
   * until their prefixes have full chains. A gateway that is silent or set down may still forward,
   * and so does the cover of a port that has just come back.
   */
  private Action cutShort(FallbackChain chain, PathList list, List<Integer> ids) {
    if (list.stages.isEmpty()
        && chain.id != Fib.NO_ROUTE
        && table.get(chain.id) instanceof Action.Forward old) {
      return old.paths().isEmpty() ? old : new Action.Forward(old.paths(), cut);
    }
    return stages(list.stages, cut, ids);
  }

  /**
   * A gateway that does not answer stays in use unless this list or a later one has a live path.
   */
  private static List<Resolution> stagesOf(PathList list, @Nullable FallbackChain rest) {
    boolean stays = !list.lastResort.isEmpty() && (!list.stages.isEmpty() || !forwards(rest));
    return stays ? list.lastResort : list.stages;
  }

  /** {@return whether a packet that selects no tos finds a path there whose gateway answers} */
  private static boolean forwards(@Nullable FallbackChain first) {
    for (FallbackChain chain = first; chain != null; chain = chain.cover()) {
      for (TosList tosList : chain.key.lists()) {
        if (tosList.tos() == 0 && !tosList.list().stages.isEmpty()) {
          return PathLists.forwards(tosList.list().stages);
        }
      }
    }
    return false;
  }

  private Action stages(List<Resolution> stages, int rest, List<Integer> ids) {
    if (stages.isEmpty()) {
      return new Action.Forward(List.of(), rest);
    }
    return switch (stages.getFirst()) {
      case Resolution.Paths(List<Path> paths, _, int mtu) -> {
        int fallback =
            stages.size() == 1
                ? rest
                : add(stages(stages.subList(1, stages.size()), rest, ids), ids);
        Action forward = new Action.Forward(paths, fallback);
        yield mtu == 0 ? forward : new Action.Mtu(mtu, add(forward, ids));
      }
      case Resolution.Ends(RouteType type) -> terminal(type);
      case Resolution.Dead dead -> throw new AssertionError(dead);
    };
  }

  private int add(Action action, List<Integer> ids) {
    int id = table.add(action);
    ids.add(id);
    return id;
  }

  private static Action terminal(RouteType type) {
    return switch (type) {
      case LOCAL -> Action.Terminal.LOCAL;
      case BLACKHOLE -> Action.Terminal.BLACKHOLE;
      case UNREACHABLE -> Action.Terminal.UNREACHABLE;
      case PROHIBIT -> Action.Terminal.PROHIBIT;
      case UNICAST, CONNECTED -> throw new AssertionError(type);
    };
  }
}
