package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.ArrayFiles;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;

/** Trieway's table of either family, used through the public API alone. */
abstract sealed class FibUnderTest {
  static final int BATCH = 64;

  /** A reader and its keys, for the thread that made it. */
  interface Probe {
    int keyCount();

    int lookUp(int key);

    Address key(int index);

    void lookUpBatch(int firstKey, int[] values);

    int[] lookUpAll(Address[] others);

    default int[] answersInBatches() {
      int[] answers = new int[keyCount()];
      int[] values = new int[BATCH];
      for (int first = 0; first < answers.length; first += BATCH) {
        lookUpBatch(first, values);
        System.arraycopy(values, 0, answers, first, BATCH);
      }
      return answers;
    }
  }

  static FibUnderTest create(Family family) {
    return family == Family.IPV4 ? new Ipv4() : new Ipv6();
  }

  abstract Fib fib();

  /** Puts or removes one route. */
  abstract void apply(RouteArray routes, int index);

  abstract Probe probe(Path keys) throws IOException;

  final void putEach(RouteArray routes) {
    for (int i = 0; i < routes.size(); i++) {
      apply(routes, i);
    }
  }

  final void putAtOnce(RouteArray routes) {
    fib().batch(() -> putEach(routes));
  }

  private static final class Ipv4 extends FibUnderTest {
    private final Ipv4Fib fib = Ipv4Fib.create(FibOptions.defaults());

    @Override
    Fib fib() {
      return fib;
    }

    @Override
    void apply(RouteArray routes, int index) {
      int address = (int) (routes.high(index) >>> 32);
      if (routes.value(index) == RouteArray.WITHDRAW) {
        fib.remove(address, routes.length(index));
      } else {
        fib.put(address, routes.length(index), routes.value(index));
      }
    }

    @Override
    Probe probe(Path file) throws IOException {
      Ipv4Fib.Reader reader = fib.reader();
      int[] keys = ArrayFiles.readInts(file);
      return new Probe() {
        @Override
        public int keyCount() {
          return keys.length;
        }

        @Override
        public int lookUp(int key) {
          return reader.lookup(keys[key]);
        }

        @Override
        public Address key(int index) {
          return Address.ipv4(keys[index]);
        }

        @Override
        public void lookUpBatch(int firstKey, int[] values) {
          reader.lookup(keys, firstKey, values, 0, BATCH);
        }

        @Override
        public int[] lookUpAll(Address[] others) {
          int[] values = new int[others.length];
          reader.lookup(
              Arrays.stream(others).mapToInt(Address::toInt).toArray(), values, values.length);
          return values;
        }
      };
    }
  }

  private static final class Ipv6 extends FibUnderTest {
    private final Ipv6Fib fib = Ipv6Fib.create(FibOptions.defaults());

    @Override
    Fib fib() {
      return fib;
    }

    @Override
    void apply(RouteArray routes, int index) {
      if (routes.value(index) == RouteArray.WITHDRAW) {
        fib.remove(routes.high(index), routes.low(index), routes.length(index));
      } else {
        fib.put(routes.high(index), routes.low(index), routes.length(index), routes.value(index));
      }
    }

    @Override
    Probe probe(Path file) throws IOException {
      Ipv6Fib.Reader reader = fib.reader();
      long[] pairs = ArrayFiles.readLongs(file);
      long[] highs = new long[pairs.length / 2];
      long[] lows = new long[highs.length];
      for (int i = 0; i < highs.length; i++) {
        highs[i] = pairs[2 * i];
        lows[i] = pairs[2 * i + 1];
      }
      return new Probe() {
        @Override
        public int keyCount() {
          return highs.length;
        }

        @Override
        public int lookUp(int key) {
          return reader.lookup(highs[key], lows[key]);
        }

        @Override
        public Address key(int index) {
          return Address.ipv6(highs[index], lows[index]);
        }

        @Override
        public void lookUpBatch(int firstKey, int[] values) {
          reader.lookup(highs, lows, firstKey, values, 0, BATCH);
        }

        @Override
        public int[] lookUpAll(Address[] others) {
          int[] values = new int[others.length];
          reader.lookup(
              Arrays.stream(others).mapToLong(Address::high).toArray(),
              Arrays.stream(others).mapToLong(Address::low).toArray(),
              values,
              values.length);
          return values;
        }
      };
    }
  }
}
