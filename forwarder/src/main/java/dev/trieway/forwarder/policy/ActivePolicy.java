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
 * Holds the table of the policy that every path reads, and the members that have been added to its
 * sets. Those outlive each table. Any thread but a worker may call, but not with the dataplane's
 * lock.
 */
public final class ActivePolicy implements AutoCloseable {
  private final NextHopTable tables;
  private final int workers;
  private final Consumer<@Nullable PolicyTable> readers;
  private final AddedMembers added = new AddedMembers();
  private volatile Policy policy = Policy.NONE;
  private @Nullable PolicyTable table;

  /** {@code readers} returns when every new packet meets the table that it is given. */
  public ActivePolicy(NextHopTable tables, int workers, Consumer<@Nullable PolicyTable> readers) {
    this.tables = tables;
    this.workers = workers;
    this.readers = readers;
  }

  public Policy get() {
    return policy;
  }

  /** {@return a table for {@link #set(PolicyTable)}} It may take seconds, and holds nothing up. */
  public PolicyTable compile(Policy next) {
    return new PolicyTable(next, tables, workers, AddressClasses.SPARE_ROWS);
  }

  public void set(Policy next) {
    set(compile(next));
  }

  /** Takes over a table. Every packet meets the old policy or the new, and on return the new. */
  public synchronized void set(PolicyTable next) {
    try {
      added.forEach((name, members) -> next.follow(name, members, added));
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
      next.keepBuckets(old);
    }
    table = next.policy.isEmpty() ? null : next;
    readers.accept(table);
    policy = next.policy;
    tables.memory().grace().await();
    if (old != null) {
      next.succeed(old);
      old.close();
    }
    if (table == null) {
      next.close();
    }
  }

  /** Adds members that a set did not have, in place. If it throws, none has been added. */
  public synchronized void add(String name, Collection<Prefix> members) {
    changeWhole(name, members, true);
  }

  /** Takes back added members. If it throws, all stay. */
  public synchronized void remove(String name, Collection<Prefix> members) {
    changeWhole(name, members, false);
  }

  /** {@return whether a set holds a prefix, by the policy or by an added member} */
  public synchronized boolean holds(String name, Prefix prefix) {
    AddressSet listed = policy.sets().get(name);
    return listed != null && added.holds(name, listed, prefix);
  }

  /** {@return what a function makes of the table, if there is one} */
  public synchronized <T> Optional<T> ask(Function<PolicyTable, @Nullable T> question) {
    return table == null ? Optional.empty() : Optional.ofNullable(question.apply(table));
  }

  /** Runs what makes the memory shared, and then builds the table where the kernel can read it. */
  public synchronized void moveAfter(Runnable share) {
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

  private void changeWhole(String name, Collection<Prefix> prefixes, boolean areMembers) {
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
        current.follow(name, prefixes, added);
      } catch (AddressClasses.OutOfRowsException _) {
        set(withMoreRows(current));
      }
    }
  }

  private PolicyTable withMoreRows(PolicyTable tight) {
    return new PolicyTable(tight.policy, tables, workers, 4 * tight.spareRows);
  }
}
