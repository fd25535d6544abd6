package dev.trieway.bench.kernel;

import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Scope;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** A process of xdp_peers.c, in a namespace. Its XDP programs are detached when it ends. */
record XdpPeer(LabProcess process) {
  private static final String NAME = "xdp_peers";

  static XdpPeer start(BenchSession session, Scope scope, Namespace namespace, String... arguments)
      throws IOException {
    Path object = ExternalPrograms.compileBpf(NAME, session.folder());
    List<String> command = new ArrayList<>();
    command.add(ExternalPrograms.compile(NAME, session.folder(), List.of("-lbpf")).toString());
    command.add(object.toString());
    command.addAll(List.of(arguments));
    LabProcess process = ExternalPrograms.start(namespace.command(command), scope);
    process.awaitLine("ready"::equals, ExternalPrograms.TIMEOUT);
    return new XdpPeer(process);
  }

  /** Sends a line, and returns the numbers of the answer. */
  long[] ask(String line) throws IOException {
    process.input(line + "\n");
    String answer = process.awaitLine(text -> text.matches("[\\d ]+"), ExternalPrograms.TIMEOUT);
    return Stream.of(answer.split(" ")).mapToLong(Long::parseLong).toArray();
  }

  /** A MAC address as an argument of xdp_peers.c. */
  static String argument(long mac) {
    return Long.toString(new MacAddress(mac).wireBits());
  }
}
