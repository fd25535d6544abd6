package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class WordsTest {
  /** The flags make certain what otherwise depends on when the compiler runs; see Words.isSkip. */
  @Test
  @Timeout(60)
  void codeCompiledOnResultsAloneStillKnowsABranch() throws Exception {
    Process java =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xbatch",
                "-XX:+UnlockDiagnosticVMOptions",
                "-XX:-OptimizeUnstableIf",
                "-XX:CompileCommand=quiet",
                "-XX:CompileCommand=exclude,*$Sorter::main",
                "-cp",
                System.getProperty("java.class.path"),
                Sorter.class.getName())
            .redirectErrorStream(true)
            .start();

    assertThat(java.inputReader().readLine()).isEqualTo("branch");
  }

  static final class Sorter {
    private static String kind = "result";

    private static void sort(int word) {
      if (Words.isSkip(word)) {
        kind = "skip";
      } else if (Words.isBranch(word)) {
        kind = "branch";
      }
    }

    public static void main(String[] arguments) {
      for (int i = 0; i < 100_000; i++) {
        Words.isSkip(i * 0x9e37_79b9);
        Words.isBranch(i * 0x9e37_79b9);
      }
      for (int result = 0; result < 100_000; result++) {
        sort(result);
      }
      sort(Words.branch(Words.FIRST_NODE, Words.MAX_BITS));
      System.out.println(kind);
    }
  }
}
