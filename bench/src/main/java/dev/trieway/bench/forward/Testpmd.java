package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.HugePages;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Sleep;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** {@code dpdk-testpmd} at its prompt. It spins on its CPU only between a start and a stop. */
final class Testpmd {
  private static final String PROGRAM = "dpdk-testpmd";
  private static final int MEGABYTES = 160;
  private static final Duration RAMP_UP = Duration.ofMillis(50);
  private static final Duration PATIENCE = Duration.ofSeconds(60);

  /**
   * What to start.
   *
   * @param wrapper a command that executes the rest, such as {@code ip netns exec}
   * @param options those of testpmd itself, such as its forwarding mode
   */
  record Setup(List<String> wrapper, int cpu, List<String> devices, List<String> options) {}

  private final Child child;
  private final boolean hugePages;

  Testpmd(Setup setup, Scope scope, Result result) throws IOException {
    Child.require(PROGRAM, "dpdk-dev");
    HugePages memory = scope.own(HugePages.reserve(MEGABYTES));
    hugePages = memory.granted();
    if (!hugePages) {
      result.note("testpmd has no huge pages (needs root), so no target applies.");
    }
    List<String> command = new ArrayList<>(setup.wrapper);
    command.addAll(List.of("stdbuf", "-oL", PROGRAM, "--lcores=(0,1)@" + setup.cpu));
    command.addAll(memory.dpdkArguments());
    setup.devices.forEach(device -> command.add("--vdev=" + device));
    command.addAll(List.of("--", "-i", "--total-num-mbufs=32768"));
    command.addAll(setup.options);
    child = scope.own(Child.start(PROGRAM, command));

    ask("show config fwd", "packet forwarding - ports");
  }

  /** A memif device. A client's rings are as long as Trieway's. */
  static String memif(Path socket, String role) {
    return "net_memif0,socket-abstract=no,rsize=11,socket=" + socket + ",role=" + role;
  }

  /** Whether it runs as fast as it can, so that a target may be held against it. */
  boolean atItsBest() {
    return hugePages;
  }

  void awaitLink() throws IOException {
    Deadline deadline = Deadline.after(PATIENCE);
    while (!ask("show port info 0", "Link status:").contains("up")) {
      deadline.pause("testpmd's link is still down");
    }
  }

  /** The same contender, with this testpmd forwarding during its turns. */
  Contender during(Contender inner) {
    return new Contender(
        inner.name(),
        () -> {
          start();
          double[] measured = inner.turn().take();
          stop();
          return measured;
        });
  }

  /** Turns in which this testpmd generates, and counts what comes back, as a {@link Race} wants. */
  Contender driving(String name, Duration turn) {
    return new Contender(
        name,
        () -> {
          start();
          Sleep.through(RAMP_UP);
          receivedPerSecond();
          Sleep.through(turn);
          double rate = receivedPerSecond();
          // It overfills the ring on purpose, so its loss says nothing.
          return new double[] {rate / 1e6, stop() ? 0 : 1, 0};
        });
  }

  private void start() throws IOException {
    ask("start", "packet forwarding - ports");
  }

  /** Gives whether its transmit ring refused more than one packet in twenty. */
  private boolean stop() throws IOException {
    String line = ask("stop", "TX-dropped:");
    child.await(text -> text.startsWith("Done."));
    return number(line, "TX-dropped") > number(line, "TX-packets") / 20;
  }

  /** The rate since the last call, by testpmd's own clock. */
  private double receivedPerSecond() throws IOException {
    return number(ask("show port stats 0", "Rx-pps:"), "Rx-pps");
  }

  private String ask(String command, String reply) throws IOException {
    child.tell(command);
    return child.await(line -> line.contains(reply));
  }

  private static long number(String line, String label) throws IOException {
    Matcher field = Pattern.compile(label + ":\\s*(\\d+)").matcher(line);
    if (!field.find()) {
      throw new IOException("testpmd printed no " + label + " in: " + line);
    }
    return Long.parseLong(field.group(1));
  }
}
