package dev.trieway.forwarder.warmup;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

final class WarmUpTest {
  @Test
  void everyPacketOfTheBurstIsForwarded() {
    assertThat(WarmUp.start().join()).isEqualTo(WarmUp.BATCHES * WarmUp.BATCH_PACKETS);
  }
}
