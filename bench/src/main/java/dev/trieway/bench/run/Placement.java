package dev.trieway.bench.run;

import static java.util.stream.Collectors.joining;

import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.util.List;

/** Which CPUs are used: the first for the traffic generator, the last for the side under test. */
public record Placement(List<Integer> cpus) {
  public static Placement find() throws IOException {
    ExternalPrograms.require("taskset", "util-linux");
    List<Integer> cpus = Cpus.allowed();
    if (cpus.size() < 2) {
      throw new Unavailable("forwarding", "the generator and the router need a CPU each");
    }
    return new Placement(cpus);
  }

  public int generator() {
    return cpus.getFirst();
  }

  public int forwarder() {
    return cpus.getLast();
  }

  /** The prefix for a command that keeps all its threads on the forwarder's CPU. */
  public List<String> onOneCpu() {
    return List.of("taskset", "-c", Integer.toString(forwarder()));
  }

  /** The prefix for a command that keeps it off the generator's CPU. */
  public List<String> onOtherCpus() {
    return List.of(
        "taskset", "-c", cpus.stream().skip(1).map(String::valueOf).collect(joining(",")));
  }
}
