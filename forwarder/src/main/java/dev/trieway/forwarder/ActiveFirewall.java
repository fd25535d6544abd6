package dev.trieway.forwarder;

import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.firewall.RuleAddresses;
import dev.trieway.forwarder.table.TableMemory;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Holds the copy of Linux's firewall that the workers and the XDP programs use. Any thread but a
 * worker may call, but not while it holds the port registry's lock.
 */
public final class ActiveFirewall {
  private final TableMemory memory;
  private final int workers;
  private final Consumer<@Nullable FirewallTable> publish;
  private @Nullable FirewallTable table;

  /** {@code publish} must return only when every new packet is checked against the given table. */
  ActiveFirewall(TableMemory memory, int workers, Consumer<@Nullable FirewallTable> publish) {
    this.memory = memory;
    this.workers = workers;
    this.publish = publish;
  }

  /**
   * Replaces the rules atomically: each packet sees the old or the new, and after return the new.
   */
  public synchronized void set(Firewall next) {
    FirewallTable old = table;
    FirewallTable fresh = next.isEmpty() ? null : new FirewallTable(next, memory, workers);
    publish.accept(fresh);
    table = fresh;
    memory.grace().await();
    if (old != null) {
      if (fresh != null) {
        fresh.inheritCounters(old);
      }
      old.close();
    }
  }

  /**
   * Changes a set's members in place.
   *
   * @throws IllegalArgumentException if the table has no room for the change. The change is
   *     remembered, and takes effect with the next table.
   */
  public synchronized void change(RuleAddresses set, List<RuleAddresses.Change> changes) {
    set.changes.addAll(changes);
    if (table != null) {
      for (RuleAddresses.Change change : changes) {
        table.change(set, change);
      }
    }
  }

  /** {@return the function's result for the current table, or empty if there is no table} */
  public synchronized <T> Optional<T> query(Function<FirewallTable, T> function) {
    return Optional.ofNullable(table).map(function);
  }

  /**
   * Runs {@code share}, which moves the tables into BPF maps, and then rebuilds this table there.
   */
  synchronized void rebuildAfter(Runnable share) {
    share.run();
    if (table != null) {
      set(table.firewall);
    }
  }
}
