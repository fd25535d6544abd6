package dev.trieway.control.routing.nexthop;

import dev.trieway.fib.Fib;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a FIB value stands for: the path lists of a prefix, then the chain of its covers. A table's
 * chains end in its <em>root</em>, which has no lists, and forwards as the default route's chain
 * does.
 */
public final class FallbackChain {
  /** The routes of one prefix that have one tos. A tos of 0 matches every packet. */
  public record Link(int tos, PathList list) {}

  /**
   * What makes two chains the same.
   *
   * @param links one for each tos, with tos 0 last
   * @param next null if nothing can follow
   * @param skipped the port whose covers are left out, if any are
   */
  record Key(List<Link> links, @Nullable FallbackChain next, @Nullable String skipped) {}

  final Key key;
  int id = Fib.NO_ROUTE;

  /** The ids of its later stages, which only its own action names. */
  List<Integer> stageIds = List.of();

  /** Its prefixes, and the chains that go on with it. */
  int references;

  /** For a root, the default route's chain. */
  @Nullable FallbackChain original;

  /** The chains whose actions are made from this one's, and so change with it. */
  Set<FallbackChain> followers = Set.of();

  FallbackChain(Key key) {
    this.key = key;
  }

  /** {@return the FIB value} */
  public int id() {
    return id;
  }

  boolean isRoot() {
    return key.links.isEmpty();
  }

  /** {@return its one list, unless it selects on tos} */
  @Nullable PathList plainList() {
    return key.links.size() == 1 && key.links.getFirst().tos == 0
        ? key.links.getFirst().list
        : null;
  }

  /** {@return the list that a packet with this DSCP meets first, or null} */
  public @Nullable PathList firstFor(int dscp) {
    for (Link link : key.links) {
      if (link.tos == 0 || link.tos == dscp << 2) {
        return link.list;
      }
    }
    FallbackChain next = cover();
    return next == null ? null : next.firstFor(dscp);
  }

  /** {@return the chain that its packets meet next, or null} */
  @Nullable FallbackChain cover() {
    return isRoot() ? original : key.next;
  }

  void addFollower(FallbackChain follower) {
    followers = followers.isEmpty() ? HashSet.newHashSet(1) : followers;
    followers.add(follower);
  }
}
