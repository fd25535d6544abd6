package dev.trieway.forwarder.warmup;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.observe.PortCounters;
import java.io.IOException;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RehearsalTest {
  @Test
  void meetsNearlyEveryDropReasonEarly() throws IOException {
    Map<String, PortCounters> ports = new HashMap<>();
    LoopCounters loop = new LoopCounters();
    try (Rehearsal rehearsal = new Rehearsal()) {
      for (int i = 0; i < 600; i++) {
        rehearsal.runBatch();
      }
      rehearsal.addCountersTo(ports, loop);
    }
    PortCounters total = new PortCounters();
    ports.values().forEach(total::add);

    Set<DropReason> rare =
        EnumSet.of(
            DropReason.UNKNOWN_VLAN,
            DropReason.BAD_OPTION,
            DropReason.SOURCE_ROUTE,
            DropReason.BAD_OFFLOAD,
            DropReason.FILTERED,
            DropReason.OVER_LIMIT,
            DropReason.FIREWALL,
            DropReason.NEIGHBOR_QUEUE_FULL);
    assertThat(Stream.of(DropReason.values()).filter(reason -> total.get(reason) == 0))
        .isSubsetOf(rare);
    assertThat(Stream.of(LoopCounter.values()).filter(counter -> loop.get(counter) == 0))
        .contains(LoopCounter.INTERNAL_ERRORS)
        .isSubsetOf(
            LoopCounter.INTERNAL_ERRORS, LoopCounter.ICMP_RATE_LIMITED, LoopCounter.ICMP_NO_SOURCE);
  }
}
