package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.memory.Trie;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

@Timeout(120)
@Tag("slow")
class ConcurrencyTest {
  private static final int A = 8;
  private static final int B = 7;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicBoolean done = new AtomicBoolean();

  @AfterEach
  void stop() throws InterruptedException {
    done.set(true);
    threads.shutdown();
    assertTrue(threads.awaitTermination(1, TimeUnit.MINUTES));
  }

  @ParameterizedTest
  @CsvSource({"IPV4, 200", "IPV4, 500", "IPV6, 200", "IPV6, 100000"})
  void readersSeeTheOldAnswerOrTheNew(Family family, int values) throws Exception {
    String stem = family == Family.IPV4 ? "192.0.2." : "2001:db8::192.0.2.";
    Prefix kept = Prefix.covering(Address.parse(stem + 0), family.bits() - 8);
    Prefix flapping = Prefix.covering(Address.parse(stem + 32), family.bits() - 4);
    List<Address> probes = List.of(Address.parse(stem + 9), Address.parse(stem + 33));
    try (Fib fib = Fib.create(family, FibOptions.defaults())) {
      fib.table.store.poisonFreedMemory();
      fib.put(kept, A);
      CountDownLatch sawB = new CountDownLatch(3);
      List<Future<?>> readers =
          Stream.<Future<?>>generate(() -> threads.submit(() -> watch(fib, probes, sawB)))
              .limit(3)
              .toList();
      Random random = new Random(3);
      for (int round = 0; round < 4 || sawB.getCount() > 0; round++) {
        List<Prefix> others = new ArrayList<>();
        while (others.size() < 5_000) {
          Prefix around = Prefix.covering(kept.address(), random.nextInt(kept.length()));
          int length = around.length() + random.nextInt(family.bits() - around.length() + 1);
          Prefix other = Prefix.covering(Tables.inside(around, random), length);
          if (!kept.contains(other)) {
            others.add(other);
            fib.put(other, 10 + random.nextInt(values));
            fib.put(flapping, B);
            fib.remove(flapping);
          }
        }
        fib.put(flapping, B);
        if (round % 2 == 0) {
          others.forEach(fib::remove);
        } else {
          fib.batch(() -> others.forEach(fib::remove));
        }
        for (Future<?> reader : readers) {
          assertTrue(!reader.isDone() || reader.get() != null);
        }
      }
      done.set(true);
      for (Future<?> reader : readers) {
        reader.get();
      }
      assertThat(fib.stats().inflates()).isPositive();
      assertThat(fib.stats().halves()).isPositive();
    }
  }

  private void watch(Fib fib, List<Address> probes, CountDownLatch sawB) {
    List<Address> batch = Stream.generate(() -> probes).limit(500).flatMap(List::stream).toList();
    boolean seen = false;
    while (!done.get()) {
      List<int[]> answers = new ArrayList<>(List.of(Tables.lookupEach(fib, batch)));
      Tables.descents().forEach(kind -> answers.add(Tables.lookupAll(fib, batch, kind)));
      for (int[] values : answers) {
        for (int i = 0; i < values.length; i += 2) {
          assertTrue(values[i] == A && (values[i + 1] == A || values[i + 1] == B));
          if (values[i + 1] == B && !seen) {
            seen = true;
            sawB.countDown();
          }
        }
      }
    }
  }

  @Test
  void aLookupLearnsOfReuseAndHoldsNothingUp() {
    try (Ipv4Fib fib = Ipv4Fib.create()) {
      fib.put(0xc000_0200, 24, B);
      Readers readers = fib.table.store.readers;
      Trie seen = readers.trie();
      fib.put(0xc000_0200, 24, B + 1);
      assertThat(readers.isIntact(seen)).isTrue();
      Runnable churn =
          () -> {
            for (int i = 0; i < 5_000; i++) {
              fib.remove(0xc000_0200, 24);
              fib.put(0xc000_0200, 24, i % 200);
            }
          };
      churn.run();
      assertThat(readers.isIntact(seen)).isFalse();
      long settled = fib.stats().allocatedBytes();
      churn.run();
      assertThat(fib.stats().allocatedBytes()).isEqualTo(settled);
    }
  }

  @ParameterizedTest
  @EnumSource
  void closingDuringLookupsThrowsAndNeverCrashes(Family family) throws Exception {
    Random random = new Random(4);
    List<Address> probes =
        Stream.generate(() -> Tables.randomAddress(family, random)).limit(20_000).toList();
    for (int round = 0; round < 10; round++) {
      Fib fib = Fib.create(family, FibOptions.defaults());
      fib.batch(() -> probes.forEach(address -> fib.put(Prefix.host(address), B)));
      CountDownLatch started = new CountDownLatch(1);
      boolean singly = round % 2 == 0;
      Future<?> reader =
          threads.submit(() -> {
            while (!done.get()) {
              int[] values =
                  singly ? Tables.lookupEach(fib, probes) : Tables.lookupAll(fib, probes);
              started.countDown();
              assertTrue(values[0] == B && values[values.length - 1] == B);
            }
          });
      started.await();
      fib.close();
      assertThatThrownBy(reader::get).cause().hasMessage("the table is closed");
    }
  }

  @Test
  void nothingWorksAfterClose() {
    Ipv4Fib fib = Ipv4Fib.create();
    Ipv4Fib.Reader closed = fib.reader();
    Ipv4Fib.Reader open = fib.reader();
    closed.close();
    assertThatIllegalStateException().isThrownBy(() -> closed.lookup(1));
    fib.close();
    fib.close();
    assertThatIllegalStateException().isThrownBy(() -> open.lookup(1));
    assertThatIllegalStateException().isThrownBy(() -> open.lookup(new int[1], new int[1], 1));
    assertThatIllegalStateException().isThrownBy(() -> fib.put(0, 0, 1));
    assertThatIllegalStateException().isThrownBy(() -> fib.remove(0, 0));
    assertThatIllegalStateException().isThrownBy(fib::stats);
    assertThatIllegalStateException().isThrownBy(fib::verify);
    assertThatIllegalStateException().isThrownBy(fib::reader);
    open.close();
  }
}
