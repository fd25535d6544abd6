package dev.trieway.bench.forward;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Progress;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class ForwardingRaceTest {
  @Test
  void aSideThatLosesPacketsIsNamed() throws IOException {
    Result result = Result.begin("race", "A race");
    List<Contender> sides =
        List.of(
            new Contender("Leaky", () -> new double[] {2, 0, 250_000}),
            new Contender("Sound", () -> new double[] {1, 0, 0}));

    ForwardingRace.run(sides, null, new Pace(3, Duration.ZERO, new Progress(System.err)), result);

    assertThat(result.notes()).singleElement().asString().startsWith("Leaky lost up to 250,000");
  }
}
