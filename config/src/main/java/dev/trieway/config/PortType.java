package dev.trieway.config;

import dev.trieway.fib.Prefix;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A port's {@code type}, with the settings that only this type has. */
public sealed interface PortType {
  /** {@return the value of {@code type} in the config} */
  default String keyword() {
    return getClass().getSimpleName().toLowerCase(Locale.ROOT);
  }

  /**
   * One bare IP packet in each datagram.
   *
   * @param senders the addresses from which datagrams are accepted, besides the peer's
   */
  record Udp(InetSocketAddress listen, InetSocketAddress peer, List<Prefix> senders)
      implements PortType {}

  /** A Linux interface, through AF_PACKET rings. */
  record Packet(String interfaceName) implements PortType {}

  /**
   * A Linux interface, through an XDP program and AF_XDP rings.
   *
   * @param inKernel whether the program forwards what it can by itself
   */
  record Xdp(String interfaceName, boolean inKernel) implements PortType {}

  /** Ethernet in UDP (RFC 7348). */
  record Vxlan(InetSocketAddress listen, InetSocketAddress peer, int vni) implements PortType {}

  /**
   * Ethernet in shared memory.
   *
   * @param id unsigned
   * @param server whether we listen on the socket, rather than connect to it
   * @param users who may be at the other end of an abstract socket, which has no permissions
   */
  record Memif(Path socket, int id, boolean server, Users users) implements PortType {
    public boolean isAbstract() {
      return socket.toString().startsWith("@");
    }
  }

  /** Capture files: packets are received from one and sent to the other. */
  record Pcap(@Nullable Path input, @Nullable Path output) implements PortType {}

  /**
   * The frames of an Ethernet port that have one 802.1Q tag.
   *
   * @param parent the name of a port that is neither {@code udp} nor {@code vlan}
   * @param interfaceName Linux's device for the same VLAN, if there is one
   */
  record Vlan(String parent, int id, @Nullable String interfaceName) implements PortType {}
}
