package dev.trieway.forwarder.policy;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.Collection;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Holds the policy table that the workers and the XDP programs use, and the members added to its
 * sets at run time, which are carried into each new table. Any thread but a worker may call, but
 * not while it holds the port registry's lock.
 */
public final class ActivePolicy implements AutoCloseable {
  private final NextHopTable tables;
  private final int workers;
  private final Consumer<@Nullable PolicyTable> publish;
  private final AddedMembers added = new AddedMembers();
  private volatile Policy policy = Policy.NONE;
  private @Nullable PolicyTable table;

  /** {@code publish} must return only when every new packet is checked against the given table. */
  public ActivePolicy(NextHopTable tables, int workers, Consumer<@Nullable PolicyTable> publish) {
    this.tables = tables;
    this.workers = workers;
    this.publish = publish;
  }

  public Policy get() {
    return policy;
  }

  /** {@return a table for {@link #set(PolicyTable)}} It may take seconds, and holds no lock. */
  public PolicyTable compile(Policy next) {
    return new PolicyTable(next, tables, workers, AddressClasses.SPARE_ROWS);
  }

  public void set(Policy next) {
    set(compile(next));
  }

  /**
   * Installs a table and takes ownership of it. Each packet sees the old policy or the new, and
   * after return the new.
   */
  public synchronized void set(PolicyTable next) {
    try {
      added.forEach((name, members) -> next.updateSet(name, members, added));
    } catch (AddressClasses.OutOfRowsException _) {
      next.close();
      set(withMoreRows(next));
      return;
    } catch (RuntimeException e) {
      next.close();
      throw e;
    }
    PolicyTable old = table;
    if (old != null) {
      next.inheritLimitClocks(old);
    }
    table = next.policy.isEmpty() ? null : next;
    publish.accept(table);
    policy = next.policy;
    tables.memory().grace().await();
    if (old != null) {
      next.inheritCounters(old);
      old.close();
    }
    if (table == null) {
      next.close();
    }
  }

  /** Adds members that a set did not have, in place. If it throws, none has been added. */
  public synchronized void add(String name, Collection<Prefix> members) {
    changeOrUndo(name, members, true);
  }

  /** Removes members that were added. If it throws, none has been removed. */
  public synchronized void remove(String name, Collection<Prefix> members) {
    changeOrUndo(name, members, false);
  }

  /** {@return whether a set holds a prefix, by the policy or by an added member} */
  public synchronized boolean holds(String name, Prefix prefix) {
    AddressSet listed = policy.sets().get(name);
    return listed != null && added.holds(name, listed, prefix);
  }

  /** {@return the function's result for the current table, or empty if there is no table} */
  public synchronized <T> Optional<T> query(Function<PolicyTable, @Nullable T> function) {
    return table == null ? Optional.empty() : Optional.ofNullable(function.apply(table));
  }

  /**
   * Runs {@code share}, which moves the tables into BPF maps, and then rebuilds this table there.
   */
  public synchronized void rebuildAfter(Runnable share) {
    share.run();
    if (table != null) {
      set(policy);
    }
  }

  /** Call it once nothing reads the table. */
  @Override
  public synchronized void close() {
    CloseHelper.close(table);
    table = null;
  }

  private void changeOrUndo(String name, Collection<Prefix> prefixes, boolean areMembers) {
    try {
      change(name, prefixes, areMembers);
    } catch (RuntimeException e) {
      change(name, prefixes, !areMembers);
      throw e;
    }
  }

  private void change(String name, Collection<Prefix> prefixes, boolean areMembers) {
    added.set(name, prefixes, areMembers);
    PolicyTable current = table;
    if (current != null) {
      try {
        current.updateSet(name, prefixes, added);
      } catch (AddressClasses.OutOfRowsException _) {
        set(withMoreRows(current));
      }
    }
  }

  private PolicyTable withMoreRows(PolicyTable full) {
    return new PolicyTable(full.policy, tables, workers, 4 * full.spareRows);
  }
}
