package dev.trieway.control.host;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** One section of docs/recipes.md. */
record Recipe(String text) {
  static Recipe named(String title) throws IOException {
    String page = Files.readString(Path.of("..", "docs", "recipes.md"));
    return new Recipe(
        Stream.of(page.split("\n## "))
            .filter(section -> section.startsWith(title))
            .findAny()
            .orElseThrow());
  }

  /** The section's code in a language. */
  String block(String language) {
    return text.split("```" + language + "\n", 2)[1].split("```", 2)[0];
  }

  /** Runs its commands in the router's folder, and gives their outputs. */
  List<String> runCommands(RouterProcess router, Path folder) {
    return block("sh")
        .lines()
        .map(line ->
            line.startsWith("trieway ")
                ? router
                    .run(
                        line.substring("trieway ".length())
                            .replace("some.pcapng", folder.resolve("some.pcapng").toString()))
                    .ok()
                : Trieway.exec("", List.of("env", "-C", folder.toString(), "sh", "-c", line)).ok())
        .toList();
  }
}
