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
 * Beside Linux, tells whether Linux does to a port's packets only what Trieway knows. Every kind of
 * device and of queueing discipline must be on a list of those that are understood.
 */
public final class BesideLinuxCheck {
  /** A card has no kind. */
  private static final Set<String> PORT_KINDS = Set.of("", "veth", "bond", "vlan", "tun");

  /**
   * What may name a port as its link, and takes only frames or packets that are addressed to it.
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

  /** Why Linux must get what comes in by a port, and what goes out. Null where it need not. */
  public record Limits(@Nullable String input, @Nullable String output) {
    static final Limits NONE = new Limits(null, null);

    public Limits and(Limits other) {
      return new Limits(
          input != null ? input : other.input, output != null ? output : other.output);
    }
  }

  private final Config config;
  private final InterfaceTable tables;
  private final NetlinkSocket kernel;
  private final Map<Integer, List<TcMessage>> disciplines;

  public BesideLinuxCheck(Config config, InterfaceTable tables, NetlinkSocket kernel)
      throws IOException {
    this.config = config;
    this.tables = tables;
    this.kernel = kernel;
    disciplines =
        TcMessage.disciplines(kernel).stream().collect(Collectors.groupingBy(TcMessage::ifindex));
  }

  /** {@return the limits of which Linux announces every change} */
  public Limits of(PortConfig port, LinkMessage link) throws IOException {
    String misfit = misfit(port, link);
    Limits limits = new Limits(misfit, misfit);
    if (link.stacking().isVlan() && link.stacking().isSpecial()) {
      limits = limits.and(new Limits(null, link.name() + " has an egress-qos-map"));
    }
    for (LinkMessage passed : StackedDevices.passedBy(link, tables)) {
      limits = limits.and(new Limits(taker(passed), null));
      limits = config.forwarding().bypassFirewall() ? limits : limits.and(trafficControl(passed));
    }
    return limits;
  }

  /** {@return what traffic control does to an interface's packets} */
  public Limits trafficControl(LinkMessage link) throws IOException {
    Limits limits = Limits.NONE;
    for (TcMessage discipline : disciplines.getOrDefault(link.index(), List.of())) {
      String name = link.name();
      limits =
          limits.and(
              new Limits(
                  discipline.actsOnInput(kernel)
                      ? "the tc filters of %s (%s); see `tc filter show dev %s ingress`"
                          .formatted(name, discipline.kind(), name)
                      : null,
                  discipline.actsOnOutput(kernel)
                      ? "the qdisc %s of %s; see `tc qdisc show dev %s`"
                          .formatted(discipline.kind(), name, name)
                      : null));
    }
    return limits;
  }

  /** {@return the limit that must be looked for again and again} */
  public static Limits unannounced(LinkMessage link) {
    String why =
        Bpf.hasTcxProgram(link.index())
            ? "a tcx program; see `bpftool net show dev " + link.name() + "`"
            : null;
    return new Limits(why, why);
  }

  /** {@return why the interface is not what the port takes it for, or null} */
  private @Nullable String misfit(PortConfig port, LinkMessage link) {
    LinkMessage owner = tables.ownerOf(link);
    int vrfTable = tables.vrfTable(link);
    if (owner != null) {
      return link.name() + " belongs to " + owner.name();
    } else if (!PORT_KINDS.contains(link.stacking().kind())) {
      return "Trieway does not know how Linux forwards on a device of the kind "
          + link.stacking().kind();
    } else if (vrfTable != 0 && !requireNonNull(config.kernel()).tables().contains(vrfTable)) {
      return link.name() + " has joined a VRF; run: trieway reload";
    } else if (port.type() instanceof PortType.Vlan) {
      LinkMessage trunk = tables.link(link.stacking().lower());
      if (trunk == null || !StackedDevices.fits(port, link, config, tables)) {
        return link.name() + " has become another VLAN; run: trieway reload";
      }
      LinkMessage trunksOwner = tables.ownerOf(trunk);
      return trunksOwner == null ? null : trunk.name() + " belongs to " + trunksOwner.name();
    }
    return null;
  }

  /**
   * {@return a device above an interface that may take the frames for its address, in words, or
   * null}
   */
  private @Nullable String taker(LinkMessage link) {
    for (LinkMessage upper : tables.uppersOf(link)) {
      LinkInfo kind = upper.stacking();
      boolean takesOwn = kind.isVlan() ? kind.takesPriorityTags() : kind.isSpecial();
      if (takesOwn || !UPPER_KINDS.contains(kind.kind())) {
        return "the %s device %s may take the frames of %s"
            .formatted(kind.kind(), upper.name(), link.name());
      }
    }
    return null;
  }
}
