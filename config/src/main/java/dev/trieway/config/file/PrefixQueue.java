package dev.trieway.config.file;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ObjIntConsumer;

/**
 * A queue of prefixes, each with a number, kept off the heap. For the thread that makes it.
 *
 * <pre>
 * entry  high bits:8  low bits:8  number:4  unused:2  is IPv6:1  length:1
 * </pre>
 */
final class PrefixQueue implements AutoCloseable {
  private static final int ENTRY_LONGS = 3;
  private static final int CHUNK_LONGS = 4096 * ENTRY_LONGS;
  private static final int IPV6 = 1 << Byte.SIZE;

  private final Arena arena = Arena.ofConfined();
  private final List<MemorySegment> chunks = new ArrayList<>();
  private int fullChunks;

  /** The newest entries. Moving them off the heap together is quicker than one by one. */
  private final long[] newest = new long[CHUNK_LONGS];

  private int used;

  void add(Prefix prefix, int number) {
    int family = prefix.family() == Family.IPV6 ? IPV6 : 0;
    newest[used++] = prefix.address().high();
    newest[used++] = prefix.address().low();
    newest[used++] = (long) number << Integer.SIZE | family | prefix.length();
    if (used == CHUNK_LONGS) {
      spill();
    }
  }

  private void spill() {
    if (fullChunks == chunks.size()) {
      chunks.add(arena.allocate(JAVA_LONG, CHUNK_LONGS));
    }
    chunks.get(fullChunks++).copyFrom(MemorySegment.ofArray(newest));
    used = 0;
  }

  /** Visits the entries in their order, and empties the queue. */
  void drain(ObjIntConsumer<Prefix> visitor) {
    for (MemorySegment chunk : chunks.subList(0, fullChunks)) {
      visit(chunk.toArray(JAVA_LONG), CHUNK_LONGS, visitor);
    }
    visit(newest, used, visitor);
    fullChunks = 0;
    used = 0;
  }

  private static void visit(long[] entries, int end, ObjIntConsumer<Prefix> visitor) {
    for (int at = 0; at < end; at += ENTRY_LONGS) {
      long rest = entries[at + 2];
      Family family = (rest & IPV6) == 0 ? Family.IPV4 : Family.IPV6;
      Address address = new Address(family, entries[at], entries[at + 1]);
      visitor.accept(new Prefix(address, (int) rest & 0xff), (int) (rest >>> Integer.SIZE));
    }
  }

  @Override
  public void close() {
    arena.close();
  }
}
