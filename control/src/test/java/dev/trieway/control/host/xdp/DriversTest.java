package dev.trieway.control.host.xdp;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What is known of drivers from their source, since no test has their cards. */
final class DriversTest {
  @ParameterizedTest
  @CsvSource({
    "mlx5_core, 8, 32, 8",
    "i40e, 16, 17, 16",
    "i40e, 16, 16, 2147483647",
    "ice, 8, 32, 2147483647"
  })
  void twoDriversSendOnlyFromTheCpusThatHaveAQueue(
      String driver, int queues, int cpus, int sending) {
    assertThat(RedirectTargets.limits(driver, 0, queues, cpus).cpus()).isEqualTo(sending);
  }

  @ParameterizedTest
  @CsvSource({"mlx5_core, 0x101d, 0", "mlx5_core, 0x1015, 18", "ice, 0x159b, 14", "veth, 0, 14"})
  void onlyNewerMlx5CardsSendAFrameWhoseFirstBufferIsEmpty(String driver, int model, int least) {
    assertThat(RedirectTargets.limits(driver, model, 1, 1).minFirstBuffer()).isEqualTo(least);
  }

  @Test
  void hyperVGetsAPacketSocket() {
    assertThat(XdpSupportCheck.whyNoSockets("hv_netvsc", false)).contains("VF");
    assertThat(XdpSupportCheck.whyNoSockets("ixgbe", false)).isNull();
  }
}
