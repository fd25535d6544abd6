package dev.trieway.control.routing;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.Tables;
import dev.trieway.control.routing.nexthop.PathLists;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Ipv4Rib;
import dev.trieway.fib.Ipv6Rib;
import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntConsumer;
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

  /** The dead sets with prefixes in the trie that {@link Convergence} has passed. */
  final Set<RouteSet> parked = new HashSet<>();

  private final Convergence convergence;
  private final Map<List<Entry>, RouteSet> byEntries = new HashMap<>();
  private final List<@Nullable RouteSet> byId = new ArrayList<>();
  private final IntArrayList freeIds = new IntArrayList();
  private final Map<Source, Tally> tallies = new EnumMap<>(Source.class);

  /** The prefixes that select on tos, so that a change above them finds them without a scan. */
  private @Nullable Rib tosPrefixes;

  FamilyTable(int id, Family family, FibOptions options, Convergence convergence) {
    this.id = id;
    this.family = family;
    this.convergence = convergence;
    fib = Fib.create(family, options.withExtensionBytes(EXTENSION_BYTES));
    rib = fib.rib();
    empty = intern(List.of());
  }

  /** {@return the one set with these entries} A new one has no prefixes and is not bound. */
  RouteSet intern(List<Entry> entries) {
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
      parked.remove(set);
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

  /** Sets the FIB value of a prefix whose routes do not select on tos. */
  void setPlainValue(int handle, RouteSet set) {
    boolean withdrawn = !set.mayMatch() && (set.links.isEmpty() || hasLiveCover(handle));
    if (!set.mayMatch() && !withdrawn) {
      parked.add(set);
    }
    set.anyWithdrawn |= withdrawn;
    fib.set(handle, withdrawn ? Fib.NO_ROUTE : set.listId());
  }

  boolean hasPrefixesThatDependOnCovers() {
    return !parked.isEmpty() || (tosPrefixes != null && tosPrefixes.size() > 0);
  }

  /** Visits the handles of the dead prefixes that are still in the trie, under a prefix. */
  void forEachParkedPrefixUnder(int handle, IntConsumer action) {
    if (!parked.isEmpty()) {
      rib.walk(
          rib.prefix(handle),
          Rib.Walk.ALL,
          each -> {
            if (rib.nextHop(each) != Fib.NO_ROUTE && !setOf(each).mayMatch()) {
              action.accept(each);
            }
          });
    }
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
    if (set.selectsOnTos()) {
      if (tosPrefixes == null) {
        tosPrefixes = family == Family.IPV4 ? Ipv4Rib.create() : Ipv6Rib.create();
      }
      tosPrefixes.insert(rib.prefix(handle), handle);
    }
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
    if (set.selectsOnTos()) {
      requireNonNull(tosPrefixes).remove(rib.prefix(handle));
    }
  }

  /** Visits the handles of the linked prefixes that select on tos, under a prefix. */
  void forEachTosPrefixUnder(int handle, IntConsumer action) {
    Rib index = tosPrefixes;
    if (index != null && index.size() > 0) {
      index.walk(
          rib.prefix(handle), Rib.Walk.ALL, each -> action.accept((int) index.nextHop(each)));
    }
  }

  /** {@return a fault of the trie, or of a value that is not what its prefix's routes give} */
  List<String> verify() {
    List<String> faults = new ArrayList<>(fib.verify());
    long linked = 0;
    for (RouteSet set : sets()) {
      boolean valueKnown = !set.selectsOnTos() && set.cursor == Rib.NONE;
      for (int handle = set.head; handle != Rib.NONE; handle = nextInSet(handle)) {
        linked++;
        if (faults.isEmpty()
            && (setOf(handle).id != set.id || (valueKnown && !hasRightValue(handle, set)))) {
          faults.add("the value of " + rib.prefix(handle) + " does not follow from its routes");
        }
      }
    }
    if (linked != fib.size()) {
      faults.add(fib.size() + " prefixes are held, and " + linked + " have routes");
    }
    return faults;
  }

  int generation(Source source) {
    return tally(source).generation;
  }

  boolean isStale(Entry entry) {
    return entry.generation() != generation(entry.source());
  }

  void markStale(Source source) {
    Tally tally = tally(source);
    tally.generation++;
    tally.stale = tally.routes;
  }

  SourceCounts counts(Source source) {
    return new SourceCounts(tally(source).routes - tally(source).standIns, tally(source).stale);
  }

  @Override
  public void close() {
    fib.close();
    if (tosPrefixes != null) {
      tosPrefixes.close();
    }
  }

  @Override
  public String toString() {
    return "the " + family + " part of table " + Tables.name(id);
  }

  private boolean hasLiveCover(int handle) {
    for (int cover = rib.parent(handle); cover != Rib.NONE; cover = rib.parent(cover)) {
      if (setOf(cover).mayMatch()) {
        return true;
      }
    }
    return false;
  }

  private boolean hasRightValue(int handle, RouteSet set) {
    long value = rib.nextHop(handle);
    return set.mayMatch()
        ? value == set.listId()
        : value == Fib.NO_ROUTE || (value == set.listId() && !hasLiveCover(handle));
  }

  private void count(RouteSet set, int prefixes) {
    set.prefixes += prefixes;
    for (Entry entry : set.entries) {
      if (!entry.hidden()) {
        Tally tally = tally(entry.source());
        tally.routes += prefixes;
        tally.standIns += entry.attributes().refusal() != null ? prefixes : 0;
        tally.stale += entry.generation() != tally.generation ? prefixes : 0;
      }
    }
  }

  private Tally tally(Source source) {
    return tallies.computeIfAbsent(source, _ -> new Tally());
  }

  private static final class Tally {
    int generation;
    long routes;
    long standIns;
    long stale;
  }
}
