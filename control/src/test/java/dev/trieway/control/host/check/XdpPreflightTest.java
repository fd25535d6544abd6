package dev.trieway.control.host.check;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

final class XdpPreflightTest {
  @Test
  void lingerIsWarnedOfWhereAttachingTakesTheLinkDown() {
    assertThat(XdpPreflight.lingerWarning("eth0", "igc")).contains("eth0", "remove `linger`");
    assertThat(XdpPreflight.lingerWarning("eth0", "ixgbe")).isNull();
  }
}
