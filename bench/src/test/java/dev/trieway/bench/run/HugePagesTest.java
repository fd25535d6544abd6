package dev.trieway.bench.run;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HugePagesTest {
  @TempDir private Path folder;

  @Test
  void takesBackOnlyWhatItAdded() throws IOException {
    Path pool = Files.writeString(folder.resolve("pool"), "7\n");
    try (HugePages pages = HugePages.reserve(21, pool, meminfo(11))) {
      assertThat(pages.granted()).isTrue();
      assertThat(pool).hasContent("18");
      Files.writeString(pool, "118");
    }
    assertThat(pool).hasContent("107");
  }

  @Test
  void doesWithoutWhenTooFewAreFree() throws IOException {
    try (HugePages pages =
        HugePages.reserve(21, Files.writeString(folder.resolve("pool"), "0"), meminfo(10))) {
      assertThat(pages.dpdkArguments()).containsSequence("--no-huge", "-m", "21");
    }
  }

  private Path meminfo(int free) throws IOException {
    return Files.writeString(
        folder.resolve("meminfo"), "HugePages_Free:   " + free + "\nHugepagesize:    2048 kB\n");
  }
}
