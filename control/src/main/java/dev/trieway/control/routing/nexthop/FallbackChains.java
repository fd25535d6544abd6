package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.routing.nexthop.FallbackChain.TosList;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one {@link FallbackChain} for each sequence of path lists in use. Forwarding holds every
 * fallback of a prefix in advance, so a failover to a cover changes no trie node, and needs only
 * the dead flag.
 *
 * <p>A table with many gateways has very many such sequences, and a trie with many values is larger
 * and slower. So a list whose paths are all on one port <em>skips</em> the covers that use only
 * that port too. When the port fails, this gives the right result. When only the list's gateway
 * fails, its packets keep their old path until the control thread has given its prefixes full
 * chains, a few turns later.
 */
public final class FallbackChains {
  private final ChainWriter writer;
  private final PathLists pathLists;
  private final Map<FallbackChain.Key, User> byKey = new HashMap<>();
  private final List<@Nullable FallbackChain> byId = new ArrayList<>();
  private boolean changed;

  public FallbackChains(NextHopTable table, PathLists pathLists) {
    this.writer = new ChainWriter(table);
    this.pathLists = pathLists;
  }

  /** {@return the root of a new table, which is never released} */
  public FallbackChain newRoot() {
    FallbackChain root = new FallbackChain(new FallbackChain.Key(List.of(), null, null));
    root.references = 1;
    writer.write(root);
    return root;
  }

  /** Makes a root forward as the default route's chain does, or drop. */
  public void setDefault(FallbackChain root, @Nullable FallbackChain original) {
    if (root.original != null) {
      root.original.followers.remove(root);
    }
    root.original = original;
    if (original != null) {
      original.addFollower(root);
    }
    writer.write(root);
    pathLists.coversChanged();
    changed = true;
  }

  /** {@return whether {@link #gatewaysWithAlternatives} may have changed since the last call} */
  public boolean takeChanged() {
    boolean was = changed;
    changed = false;
    return was;
  }

  /**
   * {@return the gateways that some prefix could leave for another path, and those of the other
   * paths}
   */
  public Set<Gateway> gatewaysWithAlternatives() {
    Map<String, Long> gatewaysByPort =
        pathLists.dependencies.gateways().stream()
            .collect(Collectors.groupingBy(Gateway::port, Collectors.counting()));
    Set<NextHop> found = new HashSet<>();
    for (User user : byKey.values()) {
      FallbackChain chain = user.chain;
      Set<NextHop> hops = HashSet.newHashSet(2);
      FallbackChain cover = chain.cover();
      chain.key.lists().forEach(tosList -> hops.addAll(tosList.list().nextHops));
      if (hops.stream().allMatch(hop -> hop.gateway() == null)) {
        continue;
      }
      cover = cover != null && cover.isRoot() ? cover.cover() : cover;
      if (cover != null) {
        cover.key.lists().forEach(tosList -> hops.addAll(tosList.list().nextHops));
      }
      String skipped = chain.key.skipped();
      if (hops.size() > 1 || (skipped != null && gatewaysByPort.getOrDefault(skipped, 0L) > 1)) {
        found.addAll(hops);
      }
    }
    return found.stream()
        .filter(hop -> hop.gateway() != null)
        .map(hop -> new Gateway(requireNonNull(hop.dev()), requireNonNull(hop.gateway())))
        .collect(Collectors.toSet());
  }

  /** {@return the chain that has this FIB value} */
  public FallbackChain get(int id) {
    return requireNonNull(byId.get(id));
  }

  /**
   * {@return the chain of a prefix with these lists, which lasts until it is released}
   *
   * @param cover the chain of the longest cover, else the table's root; null for a default route
   */
  public FallbackChain acquire(List<TosList> lists, @Nullable FallbackChain cover) {
    TosList last = lists.getLast();
    if (last.tos() == 0 && pathLists.cannotDie(last.list())) {
      return intern(new FallbackChain.Key(lists, null, null));
    }
    PathList own = lists.size() == 1 && last.tos() == 0 ? last.list() : null;
    String skipped = null;
    FallbackChain lastNeedless = null;
    for (FallbackChain each = cover; each != null; each = each.key.next()) {
      if (each.key.lists().equals(lists)) {
        skipped = each.key.skipped() != null ? each.key.skipped() : skipped;
        lastNeedless = each;
      } else if (own != null && sharePort(own, each)) {
        own.missedSkip |= !own.maySkip;
        skipped = own.maySkip ? own.port : skipped;
        lastNeedless = own.maySkip ? each : lastNeedless;
      }
    }
    if (lastNeedless == null) {
      return intern(new FallbackChain.Key(lists, cover, skipped));
    }
    return prepend(lists, skipped, without(requireNonNull(cover), lastNeedless, lists, own));
  }

  /** Undoes one {@link #acquire}, once the value is out of that prefix's place in the FIB. */
  public void release(@Nullable FallbackChain released) {
    for (FallbackChain chain = released;
        chain != null && --chain.references == 0;
        chain = chain.key.next()) {
      User user = requireNonNull(byKey.remove(chain.key));
      byId.set(chain.id, null);
      writer.erase(chain);
      changed = true;
      countSkipper(chain, -1);
      chain.key.lists().forEach(tosList -> pathLists.release(tosList.list(), user));
    }
  }

  /**
   * {@return the cover's chain without the lists that can never be reached after these, acquired}
   */
  private @Nullable FallbackChain without(
      FallbackChain cover,
      FallbackChain lastNeedless,
      List<TosList> lists,
      @Nullable PathList own) {
    FallbackChain next = cover.key.next();
    if (cover.equals(lastNeedless)) {
      if (next != null) {
        next.references++;
      }
      return next;
    }
    FallbackChain rest = without(requireNonNull(next), lastNeedless, lists, own);
    boolean needless =
        cover.key.lists().equals(lists) || (own != null && own.maySkip && sharePort(own, cover));
    return needless ? rest : prepend(cover.key.lists(), cover.key.skipped(), rest);
  }

  /** Releases the caller's reference to {@code rest}. */
  private FallbackChain prepend(
      List<TosList> lists, @Nullable String skipped, @Nullable FallbackChain rest) {
    try {
      return intern(new FallbackChain.Key(lists, rest, skipped));
    } finally {
      release(rest);
    }
  }

  private static boolean sharePort(PathList own, FallbackChain cover) {
    PathList theirs = cover.plainList();
    return own.port != null && theirs != null && own.port.equals(theirs.port);
  }

  private FallbackChain intern(FallbackChain.Key key) {
    User user = byKey.get(key);
    if (user == null) {
      FallbackChain chain = new FallbackChain(key);
      writer.write(chain);
      user = new User(chain);
      for (TosList tosList : key.lists()) {
        tosList.list().users.add(user);
      }
      if (key.next() != null) {
        key.next().references++;
      }
      countSkipper(chain, 1);
      byKey.put(key, user);
      changed = true;
      while (byId.size() <= chain.id) {
        byId.add(null);
      }
      byId.set(chain.id, chain);
    }
    user.chain.references++;
    return user.chain;
  }

  private static void countSkipper(FallbackChain chain, int change) {
    if (chain.key.skipped() != null) {
      requireNonNull(chain.plainList()).skippingChains += change;
    }
  }

  private final class User implements PathList.User {
    final FallbackChain chain;

    User(FallbackChain chain) {
      this.chain = chain;
    }

    @Override
    public void resolved() {
      writer.write(chain);
      changed = true;
    }
  }
}
