package dev.trieway.control.tools.demo;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.util.ArrayList;
import java.util.List;

/** The far ends of the demo's ports: UDP sockets on loopback. */
final class DemoSockets implements AutoCloseable {
  /** The port that packets go in by. */
  static final String ENTRY = "in";

  private static final InetSocketAddress ANY_PORT =
      new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0);

  private final Selector selector = Selector.open();
  private final DatagramChannel entry = bind();
  private final List<DatagramChannel> exits = new ArrayList<>();
  private final ByteBuffer received = ByteBuffer.allocateDirect(2048);

  DemoSockets() throws IOException {
    for (int i = 0; i < Outcomes.EXITS.size(); i++) {
      exits.add(bind());
      exits.getLast().configureBlocking(false).register(selector, SelectionKey.OP_READ);
    }
  }

  /** {@return the router's ports, with these sockets as their peers} */
  List<PortConfig> ports() throws IOException {
    List<PortConfig> ports = new ArrayList<>(List.of(port(ENTRY, entry)));
    for (int i = 0; i < exits.size(); i++) {
      ports.add(port(Outcomes.EXITS.get(i), exits.get(i)));
    }
    return ports;
  }

  /** Says where the router's entry listens. */
  void connect(InetSocketAddress router) throws IOException {
    entry.connect(router);
  }

  void send(Probe probe) throws IOException {
    entry.write(probe.packet(Probe.FIRST_TTL));
  }

  /** Hands every packet that has come out to the checker. */
  void receive(PacketChecker checker) throws IOException {
    for (int exit = 0; exit < exits.size(); exit++) {
      while (exits.get(exit).receive(received.clear()) != null) {
        checker.arrive(exit, received.flip());
      }
    }
  }

  /** Waits for a packet to come out, for a millisecond at most. */
  void awaitPacket() throws IOException {
    selector.select(_ -> {}, 1);
  }

  @Override
  public void close() throws IOException {
    selector.close();
    entry.close();
    for (DatagramChannel exit : exits) {
      exit.close();
    }
  }

  private static DatagramChannel bind() throws IOException {
    return DatagramChannel.open(StandardProtocolFamily.INET).bind(ANY_PORT);
  }

  private static PortConfig port(String name, DatagramChannel peer) throws IOException {
    return PortConfig.of(
        name, new PortType.Udp(ANY_PORT, (InetSocketAddress) peer.getLocalAddress(), List.of()));
  }
}
