package dev.trieway.bench.kernel;

import dev.trieway.bench.run.CProgram;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Session;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** A process of xdp_peers.c, in a namespace. Its programs go with it. */
record XdpPeer(Child child) implements AutoCloseable {
  private static final String NAME = "xdp_peers";

  static XdpPeer start(Session session, Namespace namespace, String... arguments)
      throws IOException {
    Path object = CProgram.compileBpf(NAME, session.folder());
    List<String> command = new ArrayList<>();
    command.add(CProgram.compile(NAME, session.folder(), List.of("-lbpf")).toString());
    command.add(object.toString());
    command.addAll(List.of(arguments));
    Child child = Child.start("the XDP peer", namespace.command(command));
    try {
      child.await("ready"::equals);
    } catch (IOException e) {
      child.close();
      throw e;
    }
    return new XdpPeer(child);
  }

  /** Gives the numbers with which it answers a line. */
  long[] ask(String line) throws IOException {
    child.tell(line);
    return Stream.of(child.await(answer -> answer.matches("[\\d ]+")).split(" "))
        .mapToLong(Long::parseLong)
        .toArray();
  }

  @Override
  public void close() throws IOException {
    child.close();
  }
}
