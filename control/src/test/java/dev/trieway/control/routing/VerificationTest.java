package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.memory.Block;
import dev.trieway.fib.shared.SharedTries;
import java.nio.ByteBuffer;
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
    List<Block> arrays = new ArrayList<>();
    try (Rig rig = new Rig()) {
      RandomRoutes routes = new RandomRoutes(family, 4000, random);
      rig.routing.apply(
          Source.KERNEL,
          routes.prefixes.stream()
              .map(prefix -> Change.put(new Route(prefix, routes.attributes(false).withMetric(0))))
              .toList());
      Fib fib = rig.routing.queries().fib(TableIds.MAIN, family);
      SharedTries.moveTo(
          fib,
          bytes -> {
            arrays.add(Block.allocate(bytes));
            return arrays.getLast();
          });
      ByteBuffer trie = arrays.getLast().bytes;
      int damaged = 0;
      for (int round = 0; round < 60; round++) {
        int at = random.nextInt((int) fib.stats().trieBytes());
        byte sound = trie.get(at);
        trie.put(at, (byte) (sound ^ 0x40));
        if (fib.verify().stream().anyMatch(fault -> fault.startsWith("the trie has"))) {
          damaged++;
          Verification verification = rig.routing.queries().verification(TableIds.MAIN, family);
          int slices = 1;
          while (!verification.getAsBoolean()) {
            slices++;
          }
          assertThat(verification.faults()).as("byte %d, after %d slices", at, slices).isNotEmpty();
        }
        trie.put(at, sound);
      }
      assertThat(damaged).isPositive();
    }
  }
}
