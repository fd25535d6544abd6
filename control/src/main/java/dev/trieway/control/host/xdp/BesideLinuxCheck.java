package dev.trieway.control.host.xdp;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.TcMessage;
import dev.trieway.forwarder.linux.Bpf;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * With {@code beside_linux}, checks that Linux does nothing to a port's packets that Trieway would
 * miss. Every kind of device and qdisc must be on a list of those that are understood.
 */
public final class BesideLinuxCheck {
  /** A physical NIC has the empty kind. */
  private static final Set<String> PORT_KINDS = Set.of("", "veth", "bond", "vlan", "tun");

  /**
   * The kinds of device that can be on top of a port, and take only the traffic that is addressed
   * to them.
   */
  private static final Set<String> UPPER_KINDS =
      Set.of(
          "vlan",
          "macvlan",
          "macvtap",
          "veth",
          "vxlan",
          "gre",
          "gretap",
          "ip6gre",
          "ip6gretap",
          "ipip",
          "sit",
          "ip6tnl",
          "vti",
          "vti6",
          "xfrm");

  /** Why a port's input, and its output, must be left to Linux. Each is null if it need not be. */
  public record Limits(@Nullable String input, @Nullable String output) {
    static final Limits NONE = new Limits(null, null);

    public Limits and(Limits other) {
      return new Limits(
          input != null ? input : other.input, output != null ? output : other.output);
    }
  }

  private final Config config;
  private final InterfaceTable interfaces;
  private final NetlinkSocket kernel;
  private final Map<Integer, List<TcMessage>> qdiscs;

  public BesideLinuxCheck(Config config, InterfaceTable interfaces, NetlinkSocket kernel)
      throws IOException {
    this.config = config;
    this.interfaces = interfaces;
    this.kernel = kernel;
    qdiscs = TcMessage.qdiscs(kernel).stream().collect(Collectors.groupingBy(TcMessage::ifindex));
  }

  /** {@return the limits whose every change sends a notification} */
  public Limits of(PortConfig port, LinkMessage link) throws IOException {
    String mismatch = mismatch(port, link);
    Limits limits = new Limits(mismatch, mismatch);
    if (link.info().isVlan() && link.info().isSpecial()) {
      limits = limits.and(new Limits(null, link.name() + " has an egress-qos-map"));
    }
    for (LinkMessage traversed : StackedDevices.traversedBy(link, interfaces)) {
      limits = limits.and(new Limits(interceptingUpper(traversed), null));
      limits =
          config.forwarding().bypassFirewall() ? limits : limits.and(trafficControl(traversed));
    }
    return limits;
  }

  /** {@return what traffic control does to an interface's packets} */
  public Limits trafficControl(LinkMessage link) throws IOException {
    Limits limits = Limits.NONE;
    for (TcMessage qdisc : qdiscs.getOrDefault(link.index(), List.of())) {
      String name = link.name();
      limits =
          limits.and(
              new Limits(
                  qdisc.actsOnInput(kernel)
                      ? "the tc filters of %s (%s); see `tc filter show dev %s ingress`"
                          .formatted(name, qdisc.kind(), name)
                      : null,
                  qdisc.actsOnOutput(kernel)
                      ? "the qdisc %s of %s; see `tc qdisc show dev %s`"
                          .formatted(qdisc.kind(), name, name)
                      : null));
    }
    return limits;
  }

  /**
   * {@return the limits from tcx programs} These must be polled, since Linux sends no notification.
   */
  public static Limits tcxLimits(LinkMessage link) {
    String why =
        Bpf.hasTcxProgram(link.index())
            ? "a tcx program; see `bpftool net show dev " + link.name() + "`"
            : null;
    return new Limits(why, why);
  }

  /** {@return why the interface does not match the port's config, or null} */
  private @Nullable String mismatch(PortConfig port, LinkMessage link) {
    LinkMessage owner = interfaces.ownerOf(link);
    int vrfTable = interfaces.vrfTable(link);
    if (owner != null) {
      return link.name() + " belongs to " + owner.name();
    } else if (!PORT_KINDS.contains(link.info().kind())) {
      return "Trieway does not know how Linux forwards on a device of the kind "
          + link.info().kind();
    } else if (vrfTable != 0 && !requireNonNull(config.kernel()).tables().contains(vrfTable)) {
      return link.name() + " has joined a VRF; run: trieway reload";
    } else if (port.type() instanceof PortType.Vlan) {
      LinkMessage trunk = interfaces.link(link.info().lower());
      if (trunk == null || !StackedDevices.fits(port, link, config, interfaces)) {
        return link.name() + " has become another VLAN; run: trieway reload";
      }
      LinkMessage trunksOwner = interfaces.ownerOf(trunk);
      return trunksOwner == null ? null : trunk.name() + " belongs to " + trunksOwner.name();
    }
    return null;
  }

  /**
   * {@return a description of a device on top of the interface that may intercept its frames, or
   * null}
   */
  private @Nullable String interceptingUpper(LinkMessage link) {
    for (LinkMessage upper : interfaces.uppersOf(link)) {
      LinkInfo kind = upper.info();
      boolean takesOwn = kind.isVlan() ? kind.takesPriorityTags() : kind.isSpecial();
      if (takesOwn || !UPPER_KINDS.contains(kind.kind())) {
        return "the %s device %s may take the frames of %s"
            .formatted(kind.kind(), upper.name(), link.name());
      }
    }
    return null;
  }
}
