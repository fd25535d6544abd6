package dev.trieway.control.host.xdp;

import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Offloads;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps VLAN tags in the frames while a program is attached. XDP cannot see a tag that an offload
 * has taken out, and would route the frame as untagged. On a veth it is the peer's offload that
 * keeps the tag out.
 *
 * <p>Each offload that was turned off is recorded in an alternative name of the NIC, so that it can
 * be restored after a kill too, or by {@code trieway linger stop}:
 *
 * <pre>
 * trieway-vlan-NIC-PORT-OFFLOAD   the indexes of the NIC and of the port's interface, and the offload's name
 * </pre>
 */
public final class VlanOffloads {
  private static final List<String> OWN = List.of("rx-vlan-hw-parse", "rx-vlan-stag-hw-parse");
  private static final List<String> PEERS = List.of("tx-vlan-hw-insert", "tx-vlan-stag-hw-insert");
  private static final Pattern MARK = Pattern.compile("trieway-vlan-\\d+-(\\d{1,9})-([a-z-]+)");

  private VlanOffloads() {}

  /** {@return why the tags cannot be kept in an interface's frames, with any fix, or null} */
  static @Nullable String obstacle(List<LinkMessage> nics) throws IOException {
    for (LinkMessage nic : nics) {
      Offloads offloads = new Offloads(NetworkDevice.find(nic.name()));
      LinkInfo.Peer peer = nic.info().peer();
      if (OWN.stream().anyMatch(name -> offloads.isOn(name) && !offloads.isChangeable(name))) {
        return nic.name() + " hides VLAN tags from XDP, and its driver cannot turn rxvlan off";
      } else if (peer != null && offloads.isOn(OWN.getFirst()) && VethPeer.find(peer) == null) {
        return ("the veth peer of %s may hide VLAN tags from XDP, and is out of reach; run on the"
                + " peer: ethtool -K PEER txvlan off tx-vlan-stag-hw-insert off; and then here: ethtool -K %1$s rxvlan off")
            .formatted(nic.name());
      }
    }
    return null;
  }

  /** {@return the name of a NIC that now strips tags, or null} */
  static @Nullable String nicThatStripsTags(List<LinkMessage> nics) throws IOException {
    for (LinkMessage nic : nics) {
      // A veth's own offloads do nothing. Its rxvlan only records the state of the peer's txvlan.
      List<String> names = nic.info().peer() == null ? OWN : OWN.subList(0, 1);
      if (names.stream().anyMatch(new Offloads(NetworkDevice.find(nic.name()))::isOn)) {
        return nic.name();
      }
    }
    return null;
  }

  /** Turns the offloads off on the NICs of a port's interface, as far as that can be done. */
  static synchronized void turnOff(int port, List<LinkMessage> nics) throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      for (LinkMessage nic : nics) {
        NetworkDevice device = NetworkDevice.find(nic.name());
        VethPeer peer = peerOf(nic);
        List<String> peers =
            peer == null ? List.of() : peer.call(far -> onAndChangeable(far, PEERS));
        // If the peer is out of reach, rxvlan stays on: off would mean that the operator has fixed
        // the peer.
        boolean peerOutOfReach = peer == null && nic.info().peer() != null;
        List<String> own = peerOutOfReach ? List.of() : onAndChangeable(device, OWN);
        mark(kernel, nic.index(), port, Stream.concat(peers.stream(), own.stream()).toList());
        if (peer != null) {
          peer.call(far -> set(far, peers, false));
        }
        set(device, own, false);
      }
    }
  }

  /**
   * {@return the indexes of the ports' interfaces for which some router has turned something off}
   */
  public static Set<Integer> markedPorts(InterfaceTable interfaces) {
    return interfaces.links().stream()
        .flatMap(link -> link.altNames().stream())
        .map(MARK::matcher)
        .filter(Matcher::matches)
        .map(mark -> Integer.valueOf(mark.group(1)))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  /** Puts back what any router has turned off on these NICs for a port's interface. */
  public static synchronized void restore(NetlinkSocket kernel, List<LinkMessage> nics, int port)
      throws IOException {
    for (LinkMessage link : nics) {
      Map<String, String> marks = marksOf(link, port);
      if (!marks.isEmpty()) {
        set(NetworkDevice.find(link.name()), among(OWN, marks), true);
        VethPeer peer = peerOf(link);
        if (peer != null) {
          peer.call(far -> set(far, among(PEERS, marks), true));
        }
        new LingerMarks(kernel, link.index()).remove(marks.values());
      }
    }
  }

  /** {@return the marks, by the name of their offload} */
  private static Map<String, String> marksOf(LinkMessage link, int port) {
    return link.altNames().stream()
        .map(MARK::matcher)
        .filter(mark -> mark.matches() && mark.group(1).equals(Integer.toString(port)))
        .collect(Collectors.toMap(mark -> mark.group(2), Matcher::group, (first, _) -> first));
  }

  private static void mark(NetlinkSocket kernel, int nic, int port, List<String> offloads)
      throws IOException {
    Map<String, String> present = marksOf(LinkMessage.of(kernel, nic), port);
    new LingerMarks(kernel, nic)
        .add(
            offloads.stream()
                .filter(offload -> !present.containsKey(offload))
                .map(offload -> "trieway-vlan-%d-%d-%s".formatted(nic, port, offload))
                .toList());
  }

  private static @Nullable VethPeer peerOf(LinkMessage nic) throws IOException {
    LinkInfo.Peer peer = nic.info().peer();
    return peer == null ? null : VethPeer.find(peer);
  }

  private static List<String> among(List<String> names, Map<String, String> marks) {
    return names.stream().filter(marks::containsKey).toList();
  }

  private static List<String> onAndChangeable(NetworkDevice device, List<String> names)
      throws IOException {
    Offloads offloads = new Offloads(device);
    return names.stream().filter(offloads::isOn).filter(offloads::isChangeable).toList();
  }

  /** {@return whether there was anything to set} */
  private static boolean set(NetworkDevice device, List<String> names, boolean on)
      throws IOException {
    if (!names.isEmpty()) {
      new Offloads(device).set(names, on);
    }
    return !names.isEmpty();
  }
}
