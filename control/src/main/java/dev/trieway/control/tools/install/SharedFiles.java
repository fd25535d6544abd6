package dev.trieway.control.tools.install;

import dev.trieway.control.Main;
import dev.trieway.control.command.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.AutoComplete;
import picocli.CommandLine;

/** Writes the archive's share folder from the commands themselves, so that it cannot go stale. */
public final class SharedFiles {
  private SharedFiles() {}

  /** Takes the folder to write. */
  public static void main(String[] args) throws IOException {
    Path share = Path.of(args[0]);
    CommandLine commands = Main.commandLine();
    write(share.resolve("man/man1"), "trieway.1", ManPage.of(commands, Cli.version()));
    write(
        share.resolve("bash-completion/completions"),
        "trieway",
        AutoComplete.bash("trieway", commands));
  }

  private static void write(Path folder, String name, String text) throws IOException {
    Files.writeString(Files.createDirectories(folder).resolve(name), text);
  }
}
