package dev.trieway.bench.control;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Progress;
import dev.trieway.bench.run.Scope;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class ControlCasesTest {
  private static final List<String> KERNEL =
      List.of("192.0.2.0/24 via 198.18.0.10 dev east ", "198.51.100.7 via 198.18.0.11 dev east ");

  @Test
  void failoverWritesNoTrieNode() throws IOException {
    Result result = Result.begin("failover", "Failover");
    try (Scope scope = new Scope()) {
      FailoverCase.run(
          new Pace(1, Duration.ofMillis(5), new Progress(System.err)), 100, 5000, scope, result);
    }

    assertThat(result.faults()).isEmpty();
    assertThat(result.scores().getLast().samples().max()).isZero();
  }

  @Test
  void tablesAreComparedByMeaning() {
    List<String> ours =
        List.of("198.51.100.7/32 via 198.18.0.11 dev east distance 30", KERNEL.getFirst());

    assertThat(KernelCase.difference(KERNEL, ours)).isEmpty();
  }

  @Test
  void aMissingOrDifferentRouteIsNamed() {
    assertThat(KernelCase.difference(KERNEL, KERNEL.subList(0, 1)).orElseThrow())
        .startsWith("we lack the kernel's route 198.51.100.7/32");
    assertThat(
            KernelCase.difference(KERNEL, List.of("192.0.2.0/24 via 198.18.0.11 dev east"))
                .orElseThrow())
        .startsWith("the kernel lacks our route 192.0.2.0/24");
  }
}
