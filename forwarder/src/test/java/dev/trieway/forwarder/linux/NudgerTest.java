package dev.trieway.forwarder.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

final class NudgerTest {
  @AutoClose private Nudger nudger;
  private NudgerThread thread;

  @BeforeEach
  void start() throws IOException {
    List<Integer> others = NudgerThread.all();
    nudger = new Nudger();
    thread = new NudgerThread(others);
  }

  @Test
  void itWakesAgainAndAgainUntilItsOwnerPauses() throws Exception {
    NudgerThread.assumeRealTime();
    nudger.enable();
    for (int round = 0; round < 2; round++) {
      nudger.postpone(System.nanoTime());
      thread.awaitWakeUps(20);
      nudger.pause();
      assertThat(thread.restsAt(thread.awaitRest())).isTrue();
    }
  }

  @Test
  void itSleepsUntilItIsEnabled() throws Exception {
    long settled = thread.awaitRest();
    nudger.postpone(System.nanoTime());
    assertThat(thread.restsAt(settled)).isTrue();
  }
}
