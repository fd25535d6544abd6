package dev.trieway.control.routing;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.routing.nexthop.FallbackChain;
import dev.trieway.control.routing.nexthop.FallbackChains;
import dev.trieway.control.routing.nexthop.PathLists;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * One family of one routing table: its FIB, and the route set of each prefix.
 *
 * <pre>
 * extension block  0  set id; 0 for none. The top bit is set while a transaction has the prefix.
 *                  4  handle of the previous prefix with the same set
 *                  8  handle of the next one
 * </pre>
 */
final class FamilyTable implements AutoCloseable {
  static final int EXTENSION_BYTES = 12;

  private static final int SET = 0;
  private static final int PREVIOUS = 4;
  private static final int NEXT = 8;
  private static final int STAGED = Integer.MIN_VALUE;

  final int id;
  final Family family;
  final Fib fib;
  final Rib rib;

  /** The set of a prefix without routes. Nothing is linked to it. */
  final RouteSet empty;

  /** Where the chains of its prefixes end. */
  final FallbackChain root;

  /** The default route's handle, while that has a value. */
  int defaultRoute = Rib.NONE;

  private final FallbackChains chains;

  private final Convergence convergence;
  private final Map<List<StoredRoute>, RouteSet> byEntries = new HashMap<>();
  private final List<@Nullable RouteSet> byId = new ArrayList<>();
  private final IntArrayList freeIds = new IntArrayList();
  private final Map<Source, Counts> counts = new EnumMap<>(Source.class);

  FamilyTable(
      int id, Family family, FibOptions options, Convergence convergence, FallbackChains chains) {
    this.chains = chains;
    this.id = id;
    this.family = family;
    this.convergence = convergence;
    fib = Fib.create(family, options.withExtensionBytes(EXTENSION_BYTES));
    rib = fib.rib();
    empty = intern(List.of());
    root = chains.newRoot();
  }

  /** {@return the one set with these entries} A new one has no prefixes and is not bound. */
  RouteSet intern(List<StoredRoute> entries) {
    RouteSet set = byEntries.get(entries);
    if (set == null) {
      if (freeIds.isEmpty()) {
        freeIds.addInt(byId.size());
        byId.add(null);
      }
      set = new RouteSet(this, freeIds.popInt(), List.copyOf(entries), convergence);
      byId.set(set.id, set);
      byEntries.put(set.entries, set);
    }
    return set;
  }

  /** Forgets a set that no prefix has any more. */
  void dropIfUnused(RouteSet set, PathLists pathLists) {
    if (set.prefixes == 0 && set.id != 0 && byEntries.remove(set.entries, set)) {
      set.unbind(pathLists);

      byId.set(set.id, null);
      freeIds.addInt(set.id);
    }
  }

  Collection<RouteSet> sets() {
    return byEntries.values();
  }

  RouteSet setById(int setId) {
    return requireNonNull(byId.get(setId));
  }

  /** {@return a prefix's routes, with what a transaction has staged} The handle may be none. */
  RouteSet setOf(int handle) {
    return handle == Rib.NONE ? empty : setById(rib.extensionInt(handle, SET) & ~STAGED);
  }

  /** {@return the id of a prefix's set, or a negative number if it was marked already} */
  int markStaged(int handle) {
    int word = rib.extensionInt(handle, SET);
    rib.setExtensionInt(handle, SET, word | STAGED);
    return word;
  }

  void stage(int handle, RouteSet set) {
    rib.setExtensionInt(handle, SET, set.id | STAGED);
  }

  void unstage(int handle, RouteSet set) {
    rib.setExtensionInt(handle, SET, set.id);
  }

  /** {@return a prefix's chain, or null while it has no value} */
  @Nullable FallbackChain chainOf(int handle) {
    int value = (int) rib.nextHop(handle);
    return value == Fib.NO_ROUTE ? null : chains.get(value);
  }

  /**
   * {@return the chain for a prefix's routes and its covers, acquired, or null if it has no routes}
   */
  @Nullable FallbackChain acquireChain(int handle, int parent) {
    List<FallbackChain.TosList> lists = setOf(handle).lists;
    if (lists.isEmpty()) {
      return null;
    }
    FallbackChain cover = null;
    for (int above = parent;
        cover == null && above != Rib.NONE && above != defaultRoute;
        above = rib.parent(above)) {
      cover = chainOf(above);
    }
    return chains.acquire(
        lists,
        cover != null || (parent == Rib.NONE && rib.prefix(handle).length() == 0) ? cover : root);
  }

  /** Makes this the default route's chain, for the prefixes that fall back to it. */
  void setDefault(int handle, @Nullable FallbackChain chain) {
    defaultRoute = chain == null ? Rib.NONE : handle;
    chains.setDefault(root, chain);
  }

  int nextInSet(int handle) {
    return rib.extensionInt(handle, NEXT);
  }

  void link(int handle, RouteSet set) {
    if (set.id == 0) {
      return;
    }
    rib.setExtensionInt(handle, PREVIOUS, Rib.NONE);
    rib.setExtensionInt(handle, NEXT, set.head);
    if (set.head != Rib.NONE) {
      rib.setExtensionInt(set.head, PREVIOUS, handle);
    }
    set.head = handle;
    count(set, 1);
  }

  void unlink(int handle, RouteSet set) {
    if (set.id == 0) {
      return;
    }
    int previous = rib.extensionInt(handle, PREVIOUS);
    int next = nextInSet(handle);
    if (previous == Rib.NONE) {
      set.head = next;
    } else {
      rib.setExtensionInt(previous, NEXT, next);
    }
    if (next != Rib.NONE) {
      rib.setExtensionInt(next, PREVIOUS, previous);
    }
    if (set.cursor == handle) {
      set.cursor = next;
    }
    count(set, -1);
  }

  /** {@return whether a prefix's value is what its routes and its covers give} */
  boolean hasRightValue(int handle) {
    FallbackChain wanted = acquireChain(handle, rib.parent(handle));
    chains.release(wanted);
    return Objects.equals(wanted, chainOf(handle));
  }

  int generation(Source source) {
    return countsOf(source).generation;
  }

  boolean isStale(StoredRoute entry) {
    return entry.generation() != generation(entry.source());
  }

  void markStale(Source source) {
    Counts own = countsOf(source);
    own.generation++;
    own.stale = own.routes;
  }

  SourceCounts counts(Source source) {
    return new SourceCounts(
        countsOf(source).routes - countsOf(source).standIns, countsOf(source).stale);
  }

  @Override
  public void close() {
    fib.close();
  }

  @Override
  public String toString() {
    return "the " + family + " part of table " + TableIds.name(id);
  }

  private void count(RouteSet set, int prefixes) {
    set.prefixes += prefixes;
    for (StoredRoute entry : set.entries) {
      if (!entry.hidden()) {
        Counts own = countsOf(entry.source());
        own.routes += prefixes;
        own.standIns += entry.attributes().refusal() != null ? prefixes : 0;
        own.stale += entry.generation() != own.generation ? prefixes : 0;
      }
    }
  }

  private Counts countsOf(Source source) {
    return counts.computeIfAbsent(source, _ -> new Counts());
  }

  private static final class Counts {
    int generation;
    long routes;
    long standIns;
    long stale;
  }
}
