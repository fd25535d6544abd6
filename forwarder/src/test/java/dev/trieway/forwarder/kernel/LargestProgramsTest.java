package dev.trieway.forwarder.kernel;

import java.io.IOException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The same on this machine's kernel; {@code .ci/verifier} runs {@link LargestPrograms} on 6.1. */
@Tag("slow")
class LargestProgramsTest {
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void halfOfTheVerifiersBudgetAndHalfOfTheStackStayFree(boolean besideLinux) throws IOException {
    LargestPrograms.check(besideLinux);
  }
}
