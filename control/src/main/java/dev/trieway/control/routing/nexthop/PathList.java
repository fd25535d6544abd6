package dev.trieway.control.routing.nexthop;

import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * What a FIB value stands for: the ways of a prefix's routes, best first, of which the first live
 * one forwards. Every prefix with the same ways has the same list, so a failover rewrites the list
 * and leaves the trie alone.
 */
public final class PathList {
  final List<Way> ways;

  /** Told when the last way dies or the first returns. The list lasts as long as it has any. */
  final Set<User> users = new HashSet<>();

  int id;
  boolean live;
  Set<Object> dependencies = Set.of();

  /** Something that holds a path list. */
  public interface User {
    /** The list has lost its last live way, or has one again. */
    void livenessChanged();
  }

  PathList(List<Way> ways) {
    this.ways = ways;
  }

  /** {@return the FIB value} */
  public int id() {
    return id;
  }

  /** {@return whether any way can forward} */
  public boolean isLive() {
    return live;
  }
}
