package dev.trieway.bench.traffic;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.HdrHistogram.Histogram;
import org.junit.jupiter.api.Test;

class RateSearchTest {
  @Test
  void findsTheRateAtWhichLossBegins() throws IOException {
    RateSearch.Found found =
        RateSearch.below(10e6, 0, rate -> trial(rate, rate > 3e6 ? 1 : 0, false));

    assertThat(found.mpps()).isBetween(2.85, 3.0);
    assertThat(found.generatorLimited()).isFalse();
  }

  @Test
  void allowsTheLossThatItIsTold() throws IOException {
    assertThat(RateSearch.below(1e6, 0.1, rate -> trial(rate, 1000, false)).mpps())
        .isEqualTo(0.999);
    assertThat(RateSearch.below(1e6, 0.1, rate -> trial(rate, 1001, false)).mpps()).isZero();
  }

  @Test
  void saysWhenTheGeneratorWasTheLimit() throws IOException {
    RateSearch.Found found =
        RateSearch.below(10e6, 0, rate -> trial(Math.min(rate, 4e6), 0, rate > 4e6));

    assertThat(found).isEqualTo(new RateSearch.Found(4, true));
  }

  @Test
  void aTimetableMovesOnlyByItsPauses() {
    Timetable timetable = new Timetable(5000, 1e6);
    assertThat(timetable.dueNs(7)).isEqualTo(12_000);
    assertThat(timetable.dueBy(12_000)).isEqualTo(8);

    timetable.pause(3000);
    assertThat(timetable.dueNs(7)).isEqualTo(15_000);
  }

  private static Trial trial(double rate, long lost, boolean generatorLimited) {
    long sent = (long) rate;
    return new Trial(
        sent,
        1,
        generatorLimited,
        new Trial.Arrivals(sent - lost, 0, null, new Histogram(1), 0, 0));
  }
}
