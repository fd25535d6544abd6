package dev.trieway.control.command;

import dev.trieway.config.route.Tokenizer;
import java.util.List;
import picocli.CommandLine.Parameters;

/** A command that takes words in the manner of {@code ip}, in one argument or in many. */
abstract class WordsCommand extends QuickCommand {
  @Parameters(paramLabel = "WORD", hidden = true)
  private List<String> arguments = List.of();

  final List<String> words() {
    return Tokenizer.split(String.join(" ", arguments));
  }
}
