package dev.trieway.control.host;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.netlink.ChainMessage;
import dev.trieway.control.netlink.IpsecPolicies;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NetlinkSocket.Group;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.control.netlink.TcMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LegacyFirewall;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** Finds the {@link Obstacle}s on a host. One thread uses it. */
final class Obstacles implements AutoCloseable {
  private static final int MAIN_RULE = 32_766;

  private final List<NetlinkSocket> opened = new ArrayList<>();
  private final List<NetlinkSocket> news = new ArrayList<>();
  private final NetlinkSocket kernel;
  private final @Nullable NetlinkSocket netfilter;
  private final @Nullable NetlinkSocket xfrm;

  /** It hears of changes from now on. */
  Obstacles() throws IOException {
    try {
      kernel = own(NetlinkSocket.forRequests());
      news.add(
          own(
              NetlinkSocket.forNews(
                  Group.TC,
                  Group.IPV4_RULES,
                  Group.IPV6_RULES,
                  Group.IPV4_SETTINGS,
                  Group.IPV6_SETTINGS)));
      netfilter = openIfPresent(NetlinkSocket.Service.NETFILTER, ChainMessage.NEWS_GROUP);
      xfrm = openIfPresent(NetlinkSocket.Service.XFRM, IpsecPolicies.NEWS_GROUP);
    } catch (IOException e) {
      close();
      throw e;
    }
  }

  /** {@return the sockets that get news when {@link #announced} may have changed, links apart} */
  List<NetlinkSocket> news() {
    return news;
  }

  /**
   * {@return the obstacles of which Linux announces every change}
   *
   * @param config has the ports, and the tables that are copied
   */
  List<Obstacle> announced(Config config, HostTables tables) throws IOException {
    List<Obstacle> found = new ArrayList<>();
    Map<String, Set<String>> passed = new LinkedHashMap<>();
    for (PortConfig port : config.ports()) {
      LinkMessage link = tables.link(Objects.requireNonNull(port.linuxInterface()));
      String misfit = link == null ? null : misfit(port, link, config, tables);
      if (link != null) {
        passed.put(link.name(), Stacks.passedBy(link, tables));
        if (misfit != null) {
          found.add(new Obstacle(misfit, link.name(), false));
        }
      }
    }
    List<String> devices = passed.values().stream().flatMap(Set::stream).distinct().toList();
    List<Obstacle> onTheWay = new ArrayList<>();
    for (TcMessage discipline : TcMessage.disciplines(kernel)) {
      LinkMessage link = tables.link(discipline.ifindex());
      if (link != null && devices.contains(link.name()) && discipline.isInUse(kernel)) {
        String see = "; see `tc qdisc show dev " + link.name() + "`";
        onTheWay.add(
            new Obstacle("traffic control (" + discipline.kind() + ")" + see, link.name(), true));
      }
    }
    addRules(devices, onTheWay);
    addChains(devices, onTheWay);
    for (Obstacle obstacle : onTheWay) {
      if (obstacle.device() == null) {
        found.add(obstacle);
      } else {
        passed.forEach((device, others) -> {
          if (others.contains(obstacle.device())) {
            found.add(new Obstacle(obstacle.what(), device, true));
          }
        });
      }
    }
    if (xfrm != null && IpsecPolicies.affectTransit(xfrm)) {
      found.add(new Obstacle("an IPsec policy; see `ip xfrm policy`", null, false));
    }
    return found;
  }

  /** {@return the obstacles that must be looked for again and again} */
  static List<Obstacle> unannounced(List<NetworkDevice> devices) throws IOException {
    List<Obstacle> found = new ArrayList<>();
    for (LegacyFirewall firewall : LegacyFirewall.values()) {
      for (String table : firewall.transitTables()) {
        found.add(
            new Obstacle(
                "the firewall (table " + table + "); see `" + firewall.command() + "-save`",
                null,
                true));
      }
    }

    for (NetworkDevice device : devices) {
      String name = device.name();
      if (Bpf.hasTcxProgram(device.index())) {
        found.add(
            new Obstacle("a tcx program; see `bpftool net show dev " + name + "`", name, true));
      }
    }
    return found;
  }

  @Override
  public void close() {
    CloseHelper.closeAll(opened);
  }

  /** {@return why the interface is not what the port takes it for, or null} */
  private static @Nullable String misfit(
      PortConfig port, LinkMessage link, Config config, HostTables tables) {
    LinkMessage owner = tables.ownerOf(link);
    int vrfTable = tables.vrfTable(link);
    if (owner != null) {
      return link.name() + " belongs to " + owner.name();
    } else if (vrfTable != 0
        && !Objects.requireNonNull(config.kernel()).tables().contains(vrfTable)) {
      return link.name() + " has joined a VRF; run: trieway reload";
    } else if (port.type() instanceof PortType.Vlan) {
      LinkMessage trunk = tables.link(link.stacking().lower());
      return trunk != null && Stacks.fits(port, link, config, tables)
          ? null
          : link.name() + " has become another VLAN; run: trieway reload";
    }
    return null;
  }

  private void addRules(List<String> devices, List<Obstacle> found) throws IOException {
    List<RuleMessage> rules = KernelSilence.rules(kernel);
    for (Family family : rules.stream().map(RuleMessage::family).distinct().toList()) {
      String see = "; see `ip " + (family == Family.IPV4 ? "" : "-6 ") + "rule`";
      boolean reachesMain = false;
      for (RuleMessage rule : rules.stream().filter(each -> each.family() == family).toList()) {
        String from = rule.inputInterface();
        if (rule.protocol() == RuleMessage.PROTOCOL_KERNEL) {
          reachesMain |= rule.priority() == MAIN_RULE;
        } else if (from.isEmpty() || devices.contains(from)) {
          found.add(
              new Obstacle(
                  "the routing rule " + rule.priority() + see, from.isEmpty() ? null : from, true));
        }
      }
      if (!reachesMain) {
        found.add(new Obstacle("the lack of the usual rule for the main table" + see, null, true));
      }
    }
  }

  private void addChains(List<String> devices, List<Obstacle> found) throws IOException {
    for (ChainMessage chain :
        netfilter == null ? List.<ChainMessage>of() : ChainMessage.list(netfilter)) {
      String what =
          (chain.nat() ? "NAT" : "the firewall")
              + " (table "
              + chain.table()
              + ", chain "
              + chain.name()
              + "); see `nft list ruleset`";
      if (chain.active() && chain.transit()) {
        found.add(new Obstacle(what, null, true));
      } else if (chain.active()) {
        devices.stream()
            .filter(chain::isOn)
            .forEach(device -> found.add(new Obstacle(what, device, true)));
      }
    }
  }

  private @Nullable NetlinkSocket openIfPresent(NetlinkSocket.Service service, int group)
      throws IOException {
    try {
      news.add(own(NetlinkSocket.open(service, group)));
      return own(NetlinkSocket.open(service));
    } catch (LinuxException e) {
      if (e.errno() != Errno.EPROTONOSUPPORT) {
        throw e;
      }
      return null;
    }
  }

  private NetlinkSocket own(NetlinkSocket socket) {
    opened.add(socket);
    return socket;
  }
}
