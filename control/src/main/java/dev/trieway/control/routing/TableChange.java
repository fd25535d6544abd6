package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.FallbackChain;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.Rib;
import dev.trieway.fib.TableFullException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * A transaction's part in one table. Routes are first staged in the RIB, where no lookup sees them.
 * Then {@link #publishAdditions} and {@link #publishRemovals} write the net result to the trie, and
 * {@link #commit} or {@link #rollBack} ends the change.
 */
final class TableChange {
  /** If at least one in this many prefixes changes, a walk of the whole table is quicker. */
  private static final long LARGE = 4;

  private final FamilyTable table;
  private final RouteTables tables;
  private final int oldSize;

  /** Each staged prefix once, and the id of the set that it had. */
  private final IntArrayList handles = new IntArrayList();

  private final IntArrayList oldSets = new IntArrayList();

  /** Three numbers for each value written: the handle, its old value, and its new one. */
  private final IntArrayList writes = new IntArrayList();

  /** The sets that had no prefix when they were staged. */
  private final Set<RouteSet> newSets = new HashSet<>();

  private final int oldDefaultRoute;
  private final @Nullable FallbackChain oldDefault;
  private boolean anyRemoval;

  /** Whether a prefix may need another chain although its cover's has stayed the same. */
  private boolean deep;

  private final boolean undoable;

  TableChange(FamilyTable table, RouteTables tables, boolean undoable) {
    this.undoable = undoable;
    this.table = table;
    this.tables = tables;
    oldSize = table.fib.size();
    oldDefaultRoute = table.defaultRoute;
    oldDefault = oldDefaultRoute == Rib.NONE ? null : table.chainOf(oldDefaultRoute);
  }

  FamilyTable table() {
    return table;
  }

  /** {@return a prefix's handle} The prefix is part of the change from now on. */
  int hold(Prefix prefix) {
    try {
      int handle = table.fib.hold(prefix);
      include(handle);
      return handle;
    } catch (TableFullException full) {
      throw refusal(full);
    }
  }

  /** Makes a prefix of the RIB part of the change. */
  void include(int handle) {
    int oldSet = table.markStaged(handle);
    if (oldSet >= 0) {
      handles.addInt(handle);
      oldSets.addInt(oldSet);
    }
  }

  /** Has a prefix's chain computed again, and if asked those of all prefixes beneath it. */
  void revisit(int handle, boolean allBeneath) {
    include(handle);
    deep |= allBeneath;
  }

  /**
   * {@return the set of these entries, which is kept only if a prefix uses it when the change ends}
   */
  RouteSet intern(List<StoredRoute> entries) {
    RouteSet set = table.intern(entries);
    if (set.prefixes == 0) {
      newSets.add(set);
    }
    return set;
  }

  /** Gives a prefix other routes. It must be held or included. */
  void stage(int handle, RouteSet set) {
    table.stage(handle, set);
  }

  void publishAdditions() {
    bindNewSets();
    write(false);
    // The FIB admits a held prefix before it can know what its trie nodes will take.
    if (table.fib.size() > oldSize && table.fib.spareBytes() < 0) {
      throw new RouteException(
          table + " is full, so nothing was changed: it would pass its memory cap");
    }
  }

  /** Prefixes are removed last, when their replacements already forward. */
  void publishRemovals() {
    if (anyRemoval) {
      write(true);
    }
  }

  void commit() {
    Set<RouteSet> emptied = new HashSet<>(newSets);
    relink(emptied);
    for (int i = 0; i < writes.size(); i += 3) {
      release(writes.getInt(i + 1));
    }
    emptied.forEach(set -> table.dropIfUnused(set, tables.pathLists));
  }

  void rollBack() {
    table.fib.batch(() -> {
      for (int i = writes.size() - 3; i >= 0; i -= 3) {
        table.fib.set(writes.getInt(i), writes.getInt(i + 1));
      }
    });
    for (int i = 0; i < handles.size(); i++) {
      finish(handles.getInt(i), table.setById(oldSets.getInt(i)));
    }
    table.setDefault(oldDefaultRoute, oldDefault);
    for (int i = 0; i < writes.size(); i += 3) {
      release(writes.getInt(i + 2));
    }
    newSets.forEach(set -> table.dropIfUnused(set, tables.pathLists));
  }

  private void bindNewSets() {
    Set<RouteSet> unbound = new HashSet<>(newSets);
    for (int i = 0; i < handles.size() && !unbound.isEmpty(); i++) {
      RouteSet set = table.setOf(handles.getInt(i));
      if (set.lists.isEmpty() && unbound.remove(set)) {
        set.bind(tables.pathLists);
      }
    }
  }

  private void write(boolean removals) {
    try {
      table.fib.batch(() -> {
        if (!removals && LARGE * handles.size() >= table.rib.size()) {
          giveAllChains();
          return;
        }
        for (int i = 0; i < handles.size(); i++) {
          int handle = handles.getInt(i);
          boolean goes = table.setOf(handle).lists.isEmpty();
          anyRemoval |= goes;

          if (goes == removals) {
            giveChain(handle);
          }
        }
      });
    } catch (TableFullException full) {
      throw refusal(full);
    }
  }

  /**
   * One walk of the whole RIB, which spares each prefix the search for its cover and for those
   * beneath it.
   */
  private void giveAllChains() {
    Prefix all = Prefix.all(table.family);
    IntArrayList bottomUp = new IntArrayList(table.rib.size(), IntArrayList.DEFAULT_NULL_VALUE);
    table.rib.walk(all, Rib.Walk.ALL, bottomUp::addInt);
    if (table.rib.exact(all) != Rib.NONE) {
      bottomUp.addInt(table.rib.exact(all));
    }
    Deque<Prefix> covers = new ArrayDeque<>();
    IntArrayList coverHandles = new IntArrayList();
    while (!bottomUp.isEmpty()) {
      int handle = bottomUp.popInt();
      Prefix prefix = table.rib.prefix(handle);
      while (!covers.isEmpty() && !covers.getLast().contains(prefix)) {
        covers.removeLast();
        coverHandles.popInt();
      }
      if (table.setOf(handle).lists.isEmpty()) {
        anyRemoval = true;
      } else {
        setChain(handle, covers.isEmpty() ? Rib.NONE : coverHandles.getInt(covers.size() - 1));
      }
      covers.addLast(prefix);
      coverHandles.addInt(handle);
    }
  }

  /**
   * Prefixes may come in any order, since those beneath one are updated whenever its chain changes.
   */
  private void giveChain(int handle) {
    if (setChain(handle, table.rib.parent(handle)) || deep) {
      followBeneath(table.rib.prefix(handle));
    }
  }

  /** {@return whether the prefix's chain has changed} */
  private boolean setChain(int handle, int parent) {
    FallbackChain old = table.chainOf(handle);
    FallbackChain chain = table.acquireChain(handle, parent);
    if (Objects.equals(chain, old)) {
      tables.chains.release(chain);
      return false;
    }
    if (undoable || old != null) {
      writes.addInt(handle);
      writes.addInt(valueOf(old));
      writes.addInt(valueOf(chain));
    }
    table.fib.set(handle, valueOf(chain));
    if (parent == Rib.NONE && table.rib.prefix(handle).length() == 0) {
      table.setDefault(handle, chain);
    }
    return true;
  }

  /**
   * Updates the chains directly beneath a prefix. One that is about to be removed keeps its chain
   * until then, and beneath one without a chain the walk goes on.
   */
  private void followBeneath(Prefix prefix) {
    // What lies beneath a default route reaches it through the root.
    if (prefix.length() > 0 && prefix.length() < table.family.bits()) {
      table.rib.walk(
          prefix,
          Rib.Walk.TOPMOST,
          handle -> {
            if (!table.setOf(handle).lists.isEmpty()) {
              giveChain(handle);
            } else if (table.chainOf(handle) == null) {
              followBeneath(table.rib.prefix(handle));
            }
          });
    }
  }

  private void relink(Set<RouteSet> emptied) {
    for (int i = 0; i < handles.size(); i++) {
      int handle = handles.getInt(i);
      RouteSet old = table.setById(oldSets.getInt(i));
      RouteSet set = table.setOf(handle);
      if (set.id != old.id) {
        table.unlink(handle, old);
        table.link(handle, set);
        if (old.prefixes == 0 && old.id != 0) {
          emptied.add(old);
        }
        if (tables.pathLists.anyRecursion()) {
          tables.pathLists.routesChanged(table.rib.prefix(handle));
        }
      }
      finish(handle, set);
    }
  }

  /**
   * A prefix that is being removed has no value by now. Outside a batch, its removal needs no
   * memory.
   */
  private void finish(int handle, RouteSet set) {
    table.unstage(handle, set);
    if (set.id == 0) {
      table.fib.remove(table.rib.prefix(handle));
    }
  }

  private static int valueOf(@Nullable FallbackChain chain) {
    return chain == null ? Fib.NO_ROUTE : chain.id();
  }

  private void release(int value) {
    if (value != Fib.NO_ROUTE) {
      tables.chains.release(tables.chains.get(value));
    }
  }

  private RouteException refusal(TableFullException full) {
    return new RouteException(
        table + " is full, so nothing was changed: " + full.getMessage(), full);
  }
}
