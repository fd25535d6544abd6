package dev.trieway.forwarder.policy;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.SharedTrie;
import dev.trieway.forwarder.table.TableMemory;
import dev.trieway.forwarder.table.TableReader;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** The tries that give the class of a source, or of a destination. */
public final class AddressTries implements AutoCloseable {
  private final Ipv4Fib ipv4 = Ipv4Fib.create();
  private final Ipv6Fib ipv6 = Ipv6Fib.create();

  private final Map<Family, SharedTrie> shared = new EnumMap<>(Family.class);
  private boolean mayGrow;

  /** {@return whether every address of a family has class 0, and will keep it} */
  private boolean isEmpty(Family family) {
    return !mayGrow && of(family).size() == 0;
  }

  /** {@return the memory of the tries that XDP programs read} */
  public Map<Family, MemoryArea> areas() {
    return SharedTrie.areas(shared);
  }

  /** {@return a reader for one thread} It skips the lookups if the tries will stay empty. */
  public TableReader reader() {
    TableReader reader = new TableReader();
    if (!isEmpty(Family.IPV4) || !isEmpty(Family.IPV6)) {
      reader.open(ipv4, ipv6);
    }
    return reader;
  }

  public List<Fib> both() {
    return List.of(ipv4, ipv6);
  }

  public Fib of(Family family) {
    return family == Family.IPV4 ? ipv4 : ipv6;
  }

  /**
   * Moves the tries that are not {@linkplain #isEmpty empty} into BPF maps, if the kernel path is
   * running.
   */
  public void share(TableMemory memory, boolean mayGrow) {
    this.mayGrow = mayGrow;
    for (Fib fib : both()) {
      if (memory.isShared() && !isEmpty(fib.family())) {
        shared.put(fib.family(), memory.moveTrie(fib));
      }
    }
  }

  @Override
  public void close() {
    both().forEach(Fib::close);
  }
}
