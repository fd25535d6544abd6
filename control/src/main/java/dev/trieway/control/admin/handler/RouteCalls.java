package dev.trieway.control.admin.handler;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.NextHop;
import dev.trieway.control.admin.Call;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.RuleCount;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What the routing commands ask of a router. The replies are also their {@code --json}. */
public final class RouteCalls {
  public static final Call<Upload, Changed> CHANGE =
      new Call<>("route.changes", Upload.class, Changed.class);
  public static final Call<Selector, Changed> FLUSH =
      new Call<>("route.flush", Selector.class, Changed.class);
  public static final Call<Selector, byte[]> SHOW =
      new Call<>("route.show", Selector.class, byte[].class);
  public static final Call<Selector, Explanation> GET =
      new Call<>("route.get", Selector.class, Explanation.class);
  public static final Call<Call.Nothing, NextHopView> NEXT_HOPS =
      new Call<>("nexthop.show", Call.Nothing.class, NextHopView.class);
  public static final Call<NextHopState, NextHopSet> SET_NEXT_HOP =
      new Call<>("nexthop.set", NextHopState.class, NextHopSet.class);
  public static final Call<TrieRequest, Tries> TRIE =
      new Call<>("trie", TrieRequest.class, Tries.class);

  public static final Call<Selector, Resynced> RESYNC =
      new Call<>("route.resync", Selector.class, Resynced.class);

  private RouteCalls() {}

  /** The sources that were asked for their routes again. */
  public record Resynced(List<String> sources) {}

  /** Goes before the changes, which {@link ChangeStream} carries. */
  public record Upload(String file, Place.Unit unit, boolean updates) {}

  public record Changed(long added, long removed, List<String> warnings) {}

  /** Words as they were typed, for a {@link Selectors} method. */
  public record Selector(List<String> words, @Nullable Family family, boolean json) {}

  public record NextHopState(List<String> words, boolean up) {}

  /** {@code routes} counts those that name the next hop, or went through it. */
  public record NextHopSet(String nextHop, boolean up, long routes, List<String> warnings) {}

  public record NextHopView(
      @Nullable Address gateway,
      @Nullable String dev,
      long table,
      long routes,
      String state,
      @Nullable String reason,
      List<NextHop> paths,
      @Nullable String mac) {}

  public record TrieRequest(TrieAction action, @Nullable Integer table, @Nullable Family family) {}

  public enum TrieAction {
    STATS,
    VERIFY,
    DOT
  }

  public record Tries(List<TrieView> tries, int pathLists, long backtracks) {}

  public record TrieView(
      long table,
      String family,
      @Nullable TrieStats stats,
      @Nullable List<String> faults,
      @Nullable String dot) {}

  public record TrieStats(
      int prefixes,
      long trieBytes,
      long ribBytes,
      long allocatedBytes,
      Map<Integer, Long> nodesByWidth,
      long skipNodes,
      long lines,
      long emptyChildren,
      long fullChildren,
      double averageDepth,
      int maxDepth,
      long inflates,
      long halves,
      long nodeWrites,
      String kernel) {}

  /**
   * The answer to {@code route get}.
   *
   * @param action what the forwarding table does: forward, local, blackhole, unreachable, prohibit,
   *     no_next_hop or no_route; for a whole packet also filtered, firewall or left_to_linux
   * @param filter the rule that the packet meets, if it comes in by a port with a filter
   * @param firewall what the packet meets of Linux's firewall, and why Linux gets it
   * @param route the winner; null for no route
   * @param paths the winner's live paths, of which this flow takes {@code gateway} and {@code dev}
   */
  public record Explanation(
      Address address,
      long table,
      int dscp,
      String action,
      @Nullable Prefix prefix,
      @Nullable Address gateway,
      @Nullable String dev,
      @Nullable String mac,
      @Nullable RouteView route,
      String why,
      List<NextHop> paths,
      List<Loser> lost,
      @Nullable RuleCount filter,
      List<String> firewall) {
    /** {@return the same route, with another outcome} */
    Explanation with(
        String outcome, @Nullable NextHop hop, @Nullable RuleCount rule, List<String> met) {
      boolean isSame =
          hop != null && Objects.equals(hop.gateway(), gateway) && Objects.equals(hop.dev(), dev);
      return new Explanation(
          address,
          table,
          dscp,
          outcome,
          prefix,
          hop == null ? null : hop.gateway(),
          hop == null ? null : hop.dev(),
          isSame ? mac : null,
          route,
          why,
          paths,
          lost,
          rule,
          met);
    }

    @Nullable NextHop hop() {
      return dev == null ? null : NextHop.of(gateway, dev);
    }
  }

  public record Loser(RouteView route, String why) {}
}
