package dev.trieway.forwarder.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

final class CpusTest {
  @Test
  void theCompilersAreConfinedAndFreedAndTheCallerIsNot() throws LinuxException {
    List<Integer> allowed = Cpus.allowed();
    // The first compiler never ends.
    int compiler = Cpus.compilerThreads().getFirst();
    String free = ThreadStatus.field(compiler, "Cpus_allowed_list");

    Cpus.confineCompilers(List.of(allowed.getLast()));

    assertThat(ThreadStatus.field(compiler, "Cpus_allowed_list"))
        .isEqualTo(allowed.getLast().toString());
    assertThat(Cpus.allowed()).isEqualTo(allowed);

    Cpus.confineCompilers(allowed);

    assertThat(ThreadStatus.field(compiler, "Cpus_allowed_list")).isEqualTo(free);
  }
}
