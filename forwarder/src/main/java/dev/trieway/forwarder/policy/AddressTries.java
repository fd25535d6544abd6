package dev.trieway.forwarder.policy;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.SharedTrie;
import dev.trieway.forwarder.table.TableMemory;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The tries that give the class of a source, or of a destination. They never change once filled.
 */
public final class AddressTries implements AutoCloseable {
  public final Ipv4Fib ipv4 = Ipv4Fib.create();
  public final Ipv6Fib ipv6 = Ipv6Fib.create();

  private final Map<Family, Area> areas = new EnumMap<>(Family.class);

  AddressTries() {}

  /** {@return whether every address of a family has class 0} */
  public boolean isEmpty(Family family) {
    return of(family).size() == 0;
  }

  /** {@return where the kernel reads a trie that is not empty, and else null} */
  public @Nullable Area area(Family family) {
    return areas.get(family);
  }

  List<Fib> both() {
    return List.of(ipv4, ipv6);
  }

  Fib of(Family family) {
    return family == Family.IPV4 ? ipv4 : ipv6;
  }

  void share(TableMemory memory) {
    for (Fib fib : both()) {
      if (fib.size() > 0) {
        SharedTrie trie = memory.newTrie();
        SharedTries.moveTo(fib, trie);
        areas.put(fib.family(), trie.area());
      }
    }
  }

  @Override
  public void close() {
    both().forEach(Fib::close);
  }
}
