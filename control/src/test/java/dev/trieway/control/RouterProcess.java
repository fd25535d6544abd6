package dev.trieway.control;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.Config;
import dev.trieway.config.ListFiles;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.toml.ConfigLoader;
import dev.trieway.control.admin.AdminClient;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A real {@code trieway run} process, with its config, socket and output in one folder. */
public final class RouterProcess implements AutoCloseable {
  private final Path folder;
  private final Process process;

  private RouterProcess(Path folder, Process process) {
    this.folder = folder;
    this.process = process;
  }

  /**
   * {@return a router that has said it is ready}
   *
   * @param config TOML without {@code admin_socket}
   * @param wrapper words that go before the command and end by executing it, such as {@code ip
   *     netns exec NAME}
   */
  public static RouterProcess start(Path folder, String config, String... wrapper) {
    RouterProcess router = launch(folder, config, wrapper);
    try {
      Trieway.await("the ready line", () -> router.isReady() || !router.process.isAlive());
      assertThat(router.isReady()).as("ready, with the log:%n%s", router.log()).isTrue();
      return router;
    } catch (AssertionError e) {
      router.process.destroyForcibly();
      throw e;
    }
  }

  /** Like {@link #start}, without waiting: for a start that should fail. */
  public static RouterProcess launch(Path folder, String config, String... wrapper) {
    List<String> command = new ArrayList<>(List.of(wrapper));
    command.addAll(Trieway.commandLine("run", writeConfig(folder, config).toString()));
    try {
      return new RouterProcess(
          folder,
          new ProcessBuilder(command)
              .redirectOutput(folder.resolve("router.out").toFile())
              .redirectError(folder.resolve("router.log").toFile())
              .start());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** {@return the config file that a router in this folder reads, written anew} */
  public static Path writeConfig(Path folder, String config) {
    try {
      return Files.writeString(
          folder.resolve("trieway.toml"), "admin_socket = \"trieway.sock\"\n" + config);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Runs a command against this router as one would type it: "route add 10.0.0.0/8 dev west". */
  public Trieway.Result run(String words) {
    return Trieway.run(arguments(words));
  }

  /** {@return the words of a command, with this router's {@code --socket}} */
  public String[] arguments(String words) {
    List<String> args = new ArrayList<>(List.of(words.split(" +")));
    args.add("--socket=" + socket());
    if (args.getFirst().equals("health") && !args.contains("--timeout")) {
      // On a busy machine, a sound router can miss the default of two seconds.
      args.add("--timeout=" + Trieway.PATIENCE.toSeconds());
    }
    return args.toArray(String[]::new);
  }

  /** {@return a client for calls without a command} */
  public AdminClient client() {
    return new AdminClient(socket());
  }

  /** {@return the admin socket} */
  public Path socket() {
    return folder.resolve("trieway.sock");
  }

  /** {@return the router's process id} */
  public long pid() {
    return process.pid();
  }

  /** {@return standard output so far} */
  public String out() {
    return read("router.out");
  }

  /** {@return standard error so far} */
  public String log() {
    return read("router.log");
  }

  /** Sends a signal, such as "HUP". */
  public void signal(String name) {
    Trieway.exec("", List.of("sh", "-c", "kill -" + name + " " + pid())).ok();
  }

  /** {@return the exit status, once the router has ended by itself} */
  public int exitStatus() {
    return Trieway.exitStatus(process);
  }

  /** {@return the exit status after SIGTERM} */
  public int stop() {
    process.destroy();
    return exitStatus();
  }

  /** Ends the router with SIGKILL, and waits until it has gone. */
  public void kill() {
    process.destroyForcibly();
    exitStatus();
  }

  @Override
  public void close() {
    stop();
  }

  private boolean isReady() {
    return out().startsWith("ready");
  }

  private String read(String name) {
    try {
      return Files.readString(folder.resolve(name));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Writes a config as {@link #writeConfig} does, and loads it. It must have no error. */
  public static Config loadConfig(Path folder, String toml) {
    Problems problems = new Problems();
    Config config = ConfigLoader.load(writeConfig(folder, toml), new ListFiles(), problems);
    problems.throwIfErrors();
    return config;
  }
}
