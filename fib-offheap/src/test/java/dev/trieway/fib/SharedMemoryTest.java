package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.memory.TrieMemory;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.fib.trie.TrieWords;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A trie in the caller's memory, with a reader that knows only the layout. */
class SharedMemoryTest {
  private final Random random = new Random(8);
  private final Memory memory = new Memory();

  private static final class Memory implements TrieMemory {
    final Set<ByteBuffer> freed = Collections.newSetFromMap(new IdentityHashMap<>());
    ByteBuffer published;
    int publications;
    long tickets;
    long passed = Long.MAX_VALUE;
    boolean refusesToAllocate;
    boolean refusesToPublish;

    @Override
    public Block allocate(int bytes) {
      if (refusesToAllocate) {
        throw new OutOfMemoryError("none left");
      }
      ByteBuffer array = Block.collected(bytes).bytes;
      return new Block(array, () -> freed.add(array));
    }

    @Override
    public void publish(Block array) {
      if (refusesToPublish) {
        throw new OutOfMemoryError("none left");
      }
      published = array.bytes;
      publications++;
    }

    @Override
    public long startGracePeriod() {
      return ++tickets;
    }

    @Override
    public boolean hasPassed(long ticket) {
      return ticket <= passed;
    }
  }

  private static int descend(ByteBuffer array, int word, Address key) {
    int pos = 0;
    for (int step = 0; step < TrieWords.maxSteps(key.family().bits()) && (word & 32) != 0; step++) {
      long window = (pos < 64 ? key.high() : key.low()) << pos;
      int offset = (word >>> 6) * 16;
      if ((word & 63) == 63) {
        int tail = array.getInt(offset + 12);
        pos += 64 - (tail & 63);
        boolean matches = (window ^ array.getLong(offset)) >>> tail == 0;
        word = matches ? array.getInt(offset + 8) : tail & ~63 | 31;
      } else {
        pos += 31 - (word & 31);
        word = array.getInt(offset + 4 * (int) (window >>> 1 >>> word));
      }
    }
    int scale = array.get(2);
    int slot = (int) ((pos < 64 ? key.high() : key.low()) << pos >>> 33) >>> word;
    int at = (word >>> 6) * 16 + (slot << scale);
    return (scale == 0 ? array.get(at) & 0xff : scale == 1 ? array.getChar(at) : word >>> 6) - 1;
  }

  private int[] outsideAnswers(List<Address> keys) {
    int root = memory.published.getInt(NodePool.ROOT);
    return keys.stream().mapToInt(key -> descend(memory.published, root, key)).toArray();
  }

  private Fib sharedFib(Family family) {
    Fib fib = Fib.create(family, FibOptions.defaults());
    fib.put(Prefix.all(family), 5);
    SharedTries.moveTo(fib, memory);
    SharedTries.poisonFreedMemory(fib);
    return fib;
  }

  private List<Prefix> prefixes(Family family, int count) {
    return Stream.generate(() -> Tables.randomAddress(family, random))
        .map(address -> Prefix.covering(address, 8 + random.nextInt(family.bits() - 7)))
        .limit(count)
        .toList();
  }

  @ParameterizedTest
  @EnumSource
  void anOutsideReaderGetsTheSameAnswers(Family family) {
    List<Prefix> prefixes = prefixes(family, 30_000);
    List<Address> keys = prefixes.stream().flatMap(p -> LinearTable.edges(p).stream()).toList();
    try (Fib fib = sharedFib(family)) {
      fib.batch(() -> prefixes.subList(0, 10_000).forEach(p -> fib.put(p, random.nextInt(300))));
      assertThat(memory.publications).isEqualTo(2);
      prefixes.forEach(prefix -> fib.put(prefix, random.nextInt(1 << random.nextInt(26))));
      assertThat(memory.publications).isLessThan(20);
      assertThat(outsideAnswers(keys)).isEqualTo(Tables.lookupEach(fib, keys));
    }
  }

  @ParameterizedTest
  @EnumSource
  void nothingIsReusedBeforeTheGracePeriodAndAllIsAfterIt(Family family) {
    List<Prefix> prefixes = prefixes(family, 2_000);
    try (Fib fib = sharedFib(family)) {
      prefixes.forEach(prefix -> fib.put(prefix, 1));
      memory.passed = memory.tickets;
      ByteBuffer array = memory.published;
      int root = array.getInt(NodePool.ROOT);
      prefixes.forEach(fib::remove);
      prefixes.forEach(prefix -> fib.put(prefix, 300));
      for (Prefix prefix : prefixes) {
        assertThat(descend(array, root, prefix.address())).isIn(1, 5, 300);
      }
      assertThat(SharedTries.reclaim(fib)).isTrue();
      memory.passed = memory.tickets;
      assertThat(SharedTries.reclaim(fib)).isTrue();
      memory.passed = memory.tickets;
      assertThat(SharedTries.reclaim(fib)).isFalse();
      assertThat(memory.freed.contains(array)).isTrue();
    }
  }

  @ParameterizedTest
  @EnumSource
  void aChangeThatGetsNoMemoryIsRefusedAndTheTableStays(Family family) {
    List<Prefix> present = new ArrayList<>();
    int refusals = 0;
    try (Fib fib = sharedFib(family)) {
      for (int round = 0; round < 300; round++) {
        memory.refusesToAllocate = round % 50 < 40 && round / 50 % 2 == 0;
        memory.refusesToPublish = round % 50 < 40 && !memory.refusesToAllocate;
        List<Prefix> added = prefixes(family, round % 50 == 30 ? 1500 : 1 + round % 3 * 15);
        List<Fib.Entry> before = fib.dump(Fib.Order.ADDRESS).toList();
        List<Address> keys =
            Stream.concat(added.stream(), present.stream()).map(Prefix::last).toList();
        int[] answers = outsideAnswers(keys);
        try {
          fib.batch(() -> {
            for (Prefix prefix : added) {
              fib.put(prefix, random.nextInt(70_000));
              if (!present.isEmpty()) {
                fib.remove(present.get(random.nextInt(present.size())));
                fib.put(present.get(random.nextInt(present.size())), random.nextInt(70_000));
              }
            }
          });
          present.addAll(added);
        } catch (TableFullException e) {
          refusals++;
          assertThat(e).hasMessage("the %s table cannot get more memory: none left", family);
          assertThat(fib.dump(Fib.Order.ADDRESS).toList()).isEqualTo(before);
          assertThat(fib.size()).isEqualTo(before.size());
          assertThat(outsideAnswers(keys)).isEqualTo(answers);
          assertThat(Tables.lookupAll(fib, keys)).isEqualTo(answers);
          assertThat(refusals % 8 == 1 ? fib.verify() : List.of()).isEmpty();
        }
      }
      assertThat(fib.verify()).isEmpty();
    }
    assertThat(refusals).isGreaterThan(10);
  }

  @ParameterizedTest
  @EnumSource
  void aMoveThatFailsLeavesTheTableInItsOwnMemory(Family family) {
    try (Fib fib = Fib.create(family, FibOptions.defaults())) {
      prefixes(family, 100).forEach(prefix -> fib.put(prefix, 1));
      memory.refusesToPublish = true;
      assertThatThrownBy(() -> SharedTries.moveTo(fib, memory)).hasMessage("none left");
      prefixes(family, 2_000).forEach(prefix -> fib.put(prefix, 2));
      assertThat(fib.verify()).isEmpty();
    }
  }
}
