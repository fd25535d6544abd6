package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.Chains;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.Rib;
import dev.trieway.fib.TableFullException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.agrona.collections.IntArrayList;

/**
 * A transaction's part in one table. Routes are first staged in the RIB, where no lookup sees them;
 * then {@link #publish} writes the net result to the trie, and {@link #commit} or {@link #rollBack}
 * ends the change.
 */
final class TableChange {
  private final FamilyTable table;
  private final RouteTables tables;
  private final int oldSize;

  /** Each staged prefix once, and the id of the set that it had. */
  private final IntArrayList handles = new IntArrayList();

  private final IntArrayList oldSets = new IntArrayList();

  /** The FIB values that the first of the {@link #handles} had, as far as they are overwritten. */
  private final IntArrayList oldValues = new IntArrayList();

  private final IntArrayList newChains = new IntArrayList();

  /** The sets that had no prefix when they were staged. */
  private final Set<RouteSet> newSets = new HashSet<>();

  TableChange(FamilyTable table, RouteTables tables) {
    this.table = table;
    this.tables = tables;
    oldSize = table.fib.size();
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

  /** {@return the set of these entries, which lasts if a prefix has it when the change ends} */
  RouteSet intern(List<Entry> entries) {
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

  void publish() {
    bindNewSets();
    if (table.hasPrefixesThatDependOnCovers()) {
      includeDependants();
    }
    inOneStep(this::writeValues);
    // The FIB admits a held prefix before it can know what its trie nodes will take.
    if (table.fib.size() > oldSize && table.fib.spareBytes() < 0) {
      throw new RouteException(
          table + " is full, so nothing was changed: it would pass its memory cap");
    }
  }

  /** Ends a published change. Prefixes go last, when their replacements already forward. */
  void commit() {
    Set<RouteSet> emptied = new HashSet<>(newSets);
    inOneStep(() -> relink(emptied));
    for (int i = 0; i < handles.size(); i++) {
      if (table.setById(oldSets.getInt(i)).selectsOnTos()) {
        tables.chains.release(oldValues.getInt(i));
      }
    }
    emptied.forEach(set -> table.dropIfUnused(set, tables.pathLists));
  }

  void rollBack() {
    inOneStep(() -> {
      for (int i = 0; i < handles.size(); i++) {
        if (i < oldValues.size()) {
          table.fib.set(handles.getInt(i), oldValues.getInt(i));
        }
        finish(handles.getInt(i), table.setById(oldSets.getInt(i)));
      }
    });
    newChains.forEachInt(tables.chains::release);
    newSets.forEach(set -> table.dropIfUnused(set, tables.pathLists));
  }

  private void bindNewSets() {
    Set<RouteSet> unbound = new HashSet<>(newSets);
    for (int i = 0; i < handles.size() && !unbound.isEmpty(); i++) {
      RouteSet set = table.setOf(handles.getInt(i));
      if (set.links.isEmpty() && unbound.remove(set)) {
        set.bind(tables.pathLists);
      }
    }
  }

  private void includeDependants() {
    int changed = handles.size();
    for (int i = 0; i < changed; i++) {
      int handle = handles.getInt(i);
      RouteSet old = table.setById(oldSets.getInt(i));
      RouteSet set = table.setOf(handle);
      if (set.id != old.id) {
        table.forEachTosPrefixUnder(handle, this::include);
      }
      if (set.mayMatch() && !old.mayMatch()) {
        table.forEachParkedPrefixUnder(handle, this::include);
      }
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

  private void finish(int handle, RouteSet set) {
    table.unstage(handle, set);
    if (set.id == 0) {
      table.fib.remove(table.rib.prefix(handle));
    }
  }

  private void inOneStep(Runnable changes) {
    if (handles.size() == 1) {
      changes.run();
    } else {
      table.fib.batch(changes);
    }
  }

  private void writeValues() {
    for (int i = 0; i < handles.size(); i++) {
      int handle = handles.getInt(i);
      RouteSet set = table.setOf(handle);
      oldValues.addInt(oldSets.getInt(i) == 0 ? Fib.NO_ROUTE : (int) table.rib.nextHop(handle));
      if (set.selectsOnTos()) {
        table.fib.set(handle, chain(handle));
      } else if (set.id != 0) {
        table.setPlainValue(handle, set);
      }
    }
  }

  private int chain(int handle) {
    List<Chains.Link> links = new ArrayList<>();
    for (int cover = handle; cover != Rib.NONE; cover = table.rib.parent(cover)) {
      links.addAll(table.setOf(cover).links);
    }
    int id = tables.chains.acquire(links);
    newChains.addInt(id);
    return id;
  }

  private RouteException refusal(TableFullException full) {
    return new RouteException(
        table + " is full, so nothing was changed: " + full.getMessage(), full);
  }
}
