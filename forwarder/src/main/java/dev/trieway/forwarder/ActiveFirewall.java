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
 * Holds the table of Linux's firewall that every path reads. Any thread but a worker may call, but
 * not with the dataplane's lock.
 */
public final class ActiveFirewall {
  private final TableMemory memory;
  private final int workers;
  private final Consumer<@Nullable FirewallTable> publish;
  private @Nullable FirewallTable table;

  /** {@code readers} returns when every new packet meets the table that it is given. */
  ActiveFirewall(TableMemory memory, int workers, Consumer<@Nullable FirewallTable> publish) {
    this.memory = memory;
    this.workers = workers;
    this.publish = publish;
  }

  /** Every packet meets the old lines or the new, and on return the new. */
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
   * @throws IllegalArgumentException if only a new table can hold them. The next one will.
   */
  public synchronized void change(RuleAddresses set, List<RuleAddresses.Change> changes) {
    set.changes.addAll(changes);
    if (table != null) {
      for (RuleAddresses.Change change : changes) {
        table.change(set, change);
      }
    }
  }

  /** {@return what a function makes of the table, if there is one} */
  public synchronized <T> Optional<T> query(Function<FirewallTable, T> function) {
    return Optional.ofNullable(table).map(function);
  }

  /** Runs what makes the memory shared, and then builds the table where the kernel can read it. */
  synchronized void rebuildAfter(Runnable share) {
    share.run();
    if (table != null) {
      set(table.firewall);
    }
  }
}
