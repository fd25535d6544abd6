package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.HugePages;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** {@code dpdk-testpmd} at its prompt. It spins on its CPU only between a start and a stop. */
final class Testpmd {
  private static final String PROGRAM = "dpdk-testpmd";
  private static final int MEGABYTES = 160;
  private static final Duration TIMEOUT = Duration.ofSeconds(60);

  private final LabProcess process;
  private final boolean hugePages;

  /**
   * Starts it on the CPU that a router would get.
   *
   * @param wrapper a command that executes the rest, such as {@code ip netns exec}
   * @param options those of testpmd itself, such as its forwarding mode
   */
  Testpmd(
      List<String> wrapper, List<String> devices, List<String> options, Scope scope, Result result)
      throws IOException {
    ExternalPrograms.require(PROGRAM, "dpdk-dev");
    HugePages memory = scope.own(HugePages.reserve(MEGABYTES));
    hugePages = memory.granted();
    if (!hugePages) {
      result.note("testpmd has no huge pages (needs root), so no target applies.");
    }
    List<String> command = new ArrayList<>(wrapper);
    command.addAll(
        List.of("stdbuf", "-oL", PROGRAM, "--lcores=(0,1)@" + Placement.find().forwarder()));
    command.addAll(memory.dpdkArguments());
    devices.forEach(device -> command.add("--vdev=" + device));
    command.addAll(List.of("--", "-i", "--total-num-mbufs=32768"));
    command.addAll(options);
    process = ExternalPrograms.start(command, scope);

    ask("show config fwd", "packet forwarding - ports");
  }

  /** Without huge pages DPDK is slower, so no target applies to the comparison. */
  boolean hasHugePages() {
    return hugePages;
  }

  void awaitLink() throws IOException {
    Deadline deadline = Deadline.after(TIMEOUT);
    while (!ask("show port info 0", "Link status:").contains("up")) {
      deadline.pause("testpmd's link is still down");
    }
  }

  /** The same contender, with this testpmd forwarding during its turns. */
  Contender during(Contender inner) {
    return new Contender(
        inner.name(),
        () -> {
          // testpmd discards what it receives while it starts, until it has printed this line.
          ask("start", "nb forwarding cores");
          double[] measured = inner.turn().take();
          ask("stop", "Done.");
          return measured;
        });
  }

  private String ask(String command, String reply) throws IOException {
    process.input(command + "\n");
    return process.awaitLine(line -> line.contains(reply), ExternalPrograms.TIMEOUT);
  }
}
