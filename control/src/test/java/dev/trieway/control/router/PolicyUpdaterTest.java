package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.config.Config;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.toml.ConfigLoader;
import dev.trieway.control.host.Bed;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.DataplaneSettings;
import dev.trieway.forwarder.policy.Policy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

final class PolicyUpdaterTest {
  @TempDir private Path folder;

  @AutoClose
  private final Dataplane dataplane =
      Dataplane.start(new DataplaneSettings(1, List.of(), false, 1000));

  private final PolicyUpdater policies = new PolicyUpdater(dataplane);

  PolicyUpdaterTest() throws IOException {}

  @Test
  void aRefusedChangeRestoresTheOldFilters() {
    Config old = filtered("west");
    policies.follow(old);
    assertThatThrownBy(
            () -> policies.change(old, filtered("east"), PolicyUpdaterTest::refuse, () -> {}))
        .hasMessage("refused");
    assertThat(dataplane.policy().get()).isEqualTo(old.policy());
  }

  @Test
  void aLateFailureLeavesEveryPortItsFilterAndTheNextReloadFinishes() {
    Config old = filtered("west");
    Config next = filtered("east");
    policies.follow(old);
    assertThatThrownBy(() -> policies.change(old, next, () -> true, PolicyUpdaterTest::refuse))
        .hasMessage("refused");
    assertThat(dataplane.policy().get().filters())
        .extracting(Policy.Filter::port)
        .containsExactly("west", "east");

    policies.change(next, next, () -> true, () -> {});
    assertThat(dataplane.policy().get()).isEqualTo(next.policy());
  }

  private static boolean refuse() {
    throw new IllegalStateException("refused");
  }

  private Config filtered(String port) {
    String toml = Bed.ports("pcap", port) + "filter = ['drop from 198.18.0.0/15']\n";
    return ConfigLoader.load(folder.resolve("trieway.toml"), toml, new Problems());
  }
}
