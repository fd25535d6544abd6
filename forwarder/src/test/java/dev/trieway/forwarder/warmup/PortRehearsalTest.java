package dev.trieway.forwarder.warmup;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.PortCounter;
import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PortRehearsalTest {
  @ParameterizedTest
  @CsvSource({"memif, server", "memif, client", "udp, receiver"})
  void packetsGoRoundUntilTheirTtlEnds(String type, String port) throws IOException {
    try (PortRehearsal rehearsal =
        new PortRehearsal(type.equals("udp") ? PortRehearsal::udp : PortRehearsal::memif)) {
      for (int i = 0; i < 40; i++) {
        rehearsal.runLaps();
      }
      Deadline deadline = Deadline.after(Duration.ofSeconds(60));
      while (rehearsal.counters().ports().get(port).get(DropReason.TTL_EXCEEDED) == 0) {
        deadline.pause("no packet has come to its end at " + port);
      }
      assertThat(rehearsal.counters().ports().get(port).get(PortCounter.RX_PACKETS))
          .isGreaterThan(60);
      assertThat(rehearsal.counters().total().get(PortCounter.TX_ERRORS)).isZero();
      assertThat(rehearsal.counters().loop().get(LoopCounter.INTERNAL_ERRORS)).isZero();
    }
  }
}
