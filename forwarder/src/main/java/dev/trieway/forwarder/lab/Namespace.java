package dev.trieway.forwarder.lab;

import dev.trieway.forwarder.linux.NetworkNamespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;

/** One network namespace of a {@link Lab}. */
public final class Namespace {
  private final Lab lab;
  private final String name;

  Namespace(Lab lab, String name) {
    this.lab = lab;
    this.name = name;
  }

  /** The name that {@code ip netns} knows it by. */
  public String name() {
    return name;
  }

  /** Runs lines such as "addr add 198.18.0.1/24 dev eth0" through one {@code ip -batch}. */
  public String ip(String... lines) throws IOException {
    try (LabProcess ip = LabProcess.start(new ProcessBuilder("ip", "-n", name, "-batch", "-"))) {
      ip.input(String.join("\n", lines) + "\n");
      LabProcess.Result result = ip.await(Lab.COMMAND_TIMEOUT);
      if (!result.succeeded()) {
        throw new IOException("ip " + String.join("; ", lines) + ": " + result.output().strip());
      }
      return result.output();
    }
  }

  /** Runs a command and returns all that it printed. Throws if it fails or takes over a minute. */
  public String run(String... command) throws IOException {
    return attempt(Lab.COMMAND_TIMEOUT, command).checked();
  }

  /** Runs a command that may fail. Throws only if it outlasts the timeout. */
  public LabProcess.Result attempt(Duration timeout, String... command) throws IOException {
    return LabProcess.run(command(List.of(command)), timeout);
  }

  /** Starts a command in the background. It ends with the lab at the latest. */
  public LabProcess start(String... command) throws IOException {
    return lab.start(new ProcessBuilder(command(List.of(command))));
  }

  /** The command line that runs a command in here, under the same process id. */
  public List<String> command(List<String> command) {
    return Stream.concat(Stream.of("ip", "netns", "exec", name), command.stream()).toList();
  }

  /** Sets a key such as "net.ipv4.ip_forward". */
  public void sysctl(String key, String value) throws IOException {
    call(() -> Files.writeString(Path.of("/proc/sys", key.replace('.', '/')), value));
  }

  /** An interface's Ethernet address, as "02:00:00:00:00:01". */
  public String mac(String device) throws IOException {
    return run("cat", "/sys/class/net/" + device + "/address").strip();
  }

  /** Waits until an interface is up and has a carrier. */
  public void awaitUp(String device) throws IOException {
    Deadline deadline = Deadline.after(Lab.COMMAND_TIMEOUT);
    while (!ip("link show " + device).matches("(?s).*,LOWER_UP.* state (UP|UNKNOWN) .*")) {
      deadline.pause(device + " did not come up");
    }
  }

  /**
   * Runs an action on a new thread in here. Sockets that it opens and threads that it starts stay
   * in the namespace afterwards.
   */
  public <T> T call(Callable<T> action) throws IOException {
    return NetworkNamespace.call(Lab.NAMESPACES.resolve(name), action);
  }

  /**
   * Kills every process in the namespace, including daemons that have left their parent, and
   * deletes it.
   */
  void remove() throws IOException {
    LabProcess.run(List.of("ip", "netns", "pids", name), Lab.COMMAND_TIMEOUT)
        .checked()
        .lines()
        .flatMap(pid -> ProcessHandle.of(Long.parseLong(pid)).stream())
        .filter(process -> !process.equals(ProcessHandle.current()))
        .forEach(ProcessHandle::destroyForcibly);
    LabProcess.run(List.of("ip", "netns", "delete", name), Lab.COMMAND_TIMEOUT).checked();
  }

  @Override
  public String toString() {
    return name;
  }
}
