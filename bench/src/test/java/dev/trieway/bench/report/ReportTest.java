package dev.trieway.bench.report;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ReportTest {
  private final Result result = Result.begin("case", "A case");

  @Test
  void aRatioIsTheMedianOfTheRoundsRatios() {
    Samples ratio = Samples.of("a", 10, 40, 90, 8).over(Samples.of("b", 10, 10, 30, 4));

    assertThat(Numbers.summary(ratio, "x")).isEqualTo("2.5 x (1 to 4)");
  }

  @Test
  void aPeerThatDidNothingGivesNoRatio() {
    assertThatIllegalStateException().isThrownBy(() -> Samples.of("a", 1).over(Samples.of("b", 0)));
  }

  @Test
  void theMedianDecidesATarget() {
    result.score(Samples.of("fast", 1.9, 1.99, 5), Score.TIMES, Target.atLeast(2));
    result.score(Samples.of("small", 7, 8, 20), "bytes", Target.atMost(8));

    assertThat(result.scores()).map(Score::verdict).containsExactly("missed", "met");
  }

  @Test
  void aCaseWithWrongAnswersIsLeftOutOfTheChart() {
    result.score(Samples.of("fast", 3), Score.TIMES, Target.atLeast(2));
    assertThat(new RatioChart(List.of(result)).isEmpty()).isFalse();

    result.fault("wrong");
    assertThat(new RatioChart(List.of(result)).isEmpty()).isTrue();
  }

  @Test
  void textStaysText() {
    String text = "<img src=x>'%s";
    result.figure(text, text, List.of(Samples.of(text, 1)));
    result.score(Samples.of(text, 1), Score.TIMES, Target.atLeast(1));
    result.note(text);
    String page = HtmlReport.of(new Report(1, "fib", Map.of("table", text), List.of(result)));

    assertThat(page)
        .contains("&lt;img src=x&gt;&#39;%s")
        .doesNotContain("<img", "<script", "<link");
  }
}
