package dev.trieway.bench.forward;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class RateCasesTest {
  @ParameterizedTest
  @CsvSource({"0, 0, true", "0, 40, true", "40, 0, false", "40, 50, false", "1e6, 1e6, false"})
  void lossMissesTheTargetWhateverTheQuietRunLost(double loss, double quiet, boolean met) {
    Result result = Result.begin("rate", "Rate");
    RateCases.noLoss("Loss", Samples.of("busy", loss), Samples.of("quiet", quiet), true, result);
    assertThat(result.scores().getFirst().met()).isEqualTo(met);
  }
}
