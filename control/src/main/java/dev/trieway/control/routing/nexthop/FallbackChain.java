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
  public record TosList(int tos, PathList list) {}

  /**
   * What makes two chains the same.
   *
   * @param lists one for each tos, with tos 0 last
   * @param next null if nothing can follow
   * @param skipped the port whose covers are left out, if any
   */
  record Key(List<TosList> lists, @Nullable FallbackChain next, @Nullable String skipped) {}

  final Key key;
  int id = Fib.NO_ROUTE;

  /** The ids of its later stages, which only its own action names. */
  List<Integer> stageIds = List.of();

  /** How many prefixes use it, plus how many chains have it as their next. */
  int references;

  /** For a root, the default route's chain. */
  @Nullable FallbackChain original;

  /** The chains whose actions are built from this one's, and must be rewritten with it. */
  Set<FallbackChain> followers = Set.of();

  FallbackChain(Key key) {
    this.key = key;
  }

  /** {@return the FIB value} */
  public int id() {
    return id;
  }

  boolean isRoot() {
    return key.lists.isEmpty();
  }

  /** {@return its one list, unless it selects on tos} */
  @Nullable PathList plainList() {
    return key.lists.size() == 1 && key.lists.getFirst().tos == 0
        ? key.lists.getFirst().list
        : null;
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
