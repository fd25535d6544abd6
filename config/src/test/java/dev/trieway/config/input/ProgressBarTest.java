package dev.trieway.config.input;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ProgressBarTest {
  private final List<String> screen = new ArrayList<>();
  private long nowNs;

  @Test
  void aQuickReadDrawsNothing() {
    ProgressBar bar = new ProgressBar("table", 100, screen::add, () -> nowNs);
    nowNs = 400_000_000;
    bar.show(100);
    bar.erase();
    assertThat(screen).isEmpty();
  }

  @Test
  void aLongReadDrawsNowAndThenAndLeavesNothing() {
    ProgressBar bar = new ProgressBar("table", 100, screen::add, () -> nowNs);
    nowNs = 600_000_000;
    bar.show(50);
    bar.show(51);
    bar.erase();
    assertThat(screen)
        .containsExactly("\r\033[Ktable [###############               ] 50%", "\r\033[K");
  }
}
