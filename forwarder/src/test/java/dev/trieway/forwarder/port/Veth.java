package dev.trieway.forwarder.port;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.port.packet.PacketPort;
import java.io.IOException;
import java.util.Optional;

/**
 * Two namespaces, each with one end of a veth pair named {@code eth0}, on which Linux is silent.
 */
public final class Veth implements AutoCloseable {
  public final Lab lab;
  public final Namespace near;
  public final Namespace far;

  public Veth(String... options) throws IOException {
    Optional<String> obstacle = Lab.unavailable("ping");
    assumeTrue(obstacle.isEmpty(), obstacle::get);
    lab = Lab.create();
    near = lab.namespace("near");
    far = lab.namespace("far");
    near.sysctl("net.ipv6.conf.default.disable_ipv6", "1");
    far.sysctl("net.ipv6.conf.default.disable_ipv6", "1");
    lab.link(near, "eth0", far, "eth0", options);
  }

  /** Runs the driver under test in the near namespace. */
  public Probe probe(PortDriver driver, int workers) throws IOException {
    return near.call(() -> new Probe(driver, workers));
  }

  /** Returns a way to send and receive frames at the far end. */
  public Probe peer() throws IOException {
    return far.call(() -> new Probe(new PacketPort("eth0"), 1));
  }

  /** Gives the near end 198.18.0.1 and 2001:2::1, and the far end the addresses after them. */
  public void addAddresses() throws IOException {
    near.sysctl("net.ipv6.conf.eth0.disable_ipv6", "0");
    far.sysctl("net.ipv6.conf.eth0.disable_ipv6", "0");
    near.ip("addr add 198.18.0.1/24 dev eth0", "addr add 2001:2::1/64 dev eth0 nodad");
    far.ip("addr add 198.18.0.2/24 dev eth0", "addr add 2001:2::2/64 dev eth0 nodad");
  }

  @Override
  public void close() {
    lab.close();
  }
}
