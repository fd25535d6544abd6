package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.Tables;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.memory.TrieMemory;
import dev.trieway.fib.shared.SharedTries;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

final class VerificationTest {
  @ParameterizedTest
  @EnumSource
  void slicesFindAWrongAnswerWhereverItIs(Family family) {
    Random random = new Random(Rig.seed("VerificationTest"));
    List<MemorySegment> arrays = new ArrayList<>();
    try (Rig rig = new Rig()) {
      RandomRoutes routes = new RandomRoutes(family, 4000, random);
      rig.routing.apply(
          Source.KERNEL,
          edit ->
              routes.prefixes.forEach(prefix ->
                  edit.replace(new Route(prefix, routes.attributes(false).withMetric(0)))));
      Fib fib = rig.routing.queries().fib(Tables.MAIN, family);
      SharedTries.moveTo(
          fib,
          new TrieMemory() {
            @Override
            public MemorySegment allocate(int bytes, Arena lifetime) {
              return lifetime.allocate(bytes, 64);
            }

            @Override
            public void publish(MemorySegment array) {
              arrays.add(array);
            }

            @Override
            public long startGracePeriod() {
              return 0;
            }

            @Override
            public boolean hasPassed(long ticket) {
              return true;
            }
          });
      MemorySegment trie = arrays.getLast();
      int damaged = 0;
      for (int round = 0; round < 60; round++) {
        long at = random.nextLong(fib.stats().trieBytes());
        byte sound = trie.get(ValueLayout.JAVA_BYTE, at);
        trie.set(ValueLayout.JAVA_BYTE, at, (byte) (sound ^ 0x40));
        if (fib.verify().stream().anyMatch(fault -> fault.startsWith("the trie has"))) {
          damaged++;
          Verification verification = rig.routing.queries().verification(Tables.MAIN, family);
          int slices = 1;
          while (!verification.getAsBoolean()) {
            slices++;
          }
          assertThat(verification.faults()).as("byte %d, after %d slices", at, slices).isNotEmpty();
        }
        trie.set(ValueLayout.JAVA_BYTE, at, sound);
      }
      assertThat(damaged).isPositive();
    }
  }
}
