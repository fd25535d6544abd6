package dev.trieway.control.tools.lab;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
final class LabDemoTest {
  @Test
  void runsEveryToolInBothFamiliesAndLeavesNoNamespace() throws IOException {
    Bed.assumeUsable("ping", "traceroute");
    try (LabProcess demo =
        LabProcess.start(new ProcessBuilder(Trieway.commandLine("demo", "--lab")))) {
      String output = demo.await(Trieway.PATIENCE).checked();
      assertThat(output.lines().filter(line -> line.startsWith("  ok "))).hasSize(6);
      assertThat(output)
          .contains("2001:2:0:1::1, then 2001:2:0:2::2", "SHA-256 matches")
          .doesNotContain("; 0 packets in the kernel");
      assertThat(Trieway.exec("", List.of("ip", "netns", "list")).ok())
          .doesNotContain("trieway-lab-" + demo.handle().pid() + "-");
    }
  }
}
