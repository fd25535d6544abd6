package dev.trieway.bench.run;

import static java.util.stream.Collectors.joining;

import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.util.List;

/** The generator has the first CPU. A comparison gives each side the last one. */
public record Placement(List<Integer> cpus) {
  public static Placement find() throws IOException {
    Child.require("taskset", "util-linux");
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

  /** Whether a router on {@link #onOtherCpus} has one for its other threads. */
  public boolean leavesRouterASpare() {
    return cpus.size() > 2;
  }

  /** Wraps a command to keep its whole process on the forwarder's CPU. */
  public List<String> onOneCpu() {
    return List.of("taskset", "-c", Integer.toString(forwarder()));
  }

  /** Wraps a command to keep it off the generator's CPU. */
  public List<String> onOtherCpus() {
    return List.of(
        "taskset", "-c", cpus.stream().skip(1).map(String::valueOf).collect(joining(",")));
  }
}
