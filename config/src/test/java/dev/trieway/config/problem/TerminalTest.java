package dev.trieway.config.problem;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class TerminalTest {
  @Test
  void escapesWhatATerminalWouldObey() {
    assertThat(Terminal.escape("a\033[2J\n\t\u009b\u202e Z\u00fcrich"))
        .isEqualTo("a\\x1b[2J\\x0a\\x09\\x9b\\x{202e} Z\u00fcrich");
  }

  @Test
  void aProblemIsOneSafeLine() {
    assertThat(new Problem(Place.line("a\nb", 3), "bad \033")).hasToString("a\\x0ab:3: bad \\x1b");
  }
}
