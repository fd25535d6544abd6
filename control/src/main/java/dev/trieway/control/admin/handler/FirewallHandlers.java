package dev.trieway.control.admin.handler;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.admin.handler.RouteCalls.Explanation;
import dev.trieway.control.base.Failure;
import dev.trieway.control.firewall.FirewallModel;
import dev.trieway.control.host.Host;
import dev.trieway.control.host.netfilter.FlowSync;
import dev.trieway.control.host.netfilter.TransitForecast;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RouteQuery;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.FirewallReader;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.flow.Tuple;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The router's side of {@code firewall show} and {@code flow show}, and Linux's part in {@code
 * route get}.
 */
public record FirewallHandlers(Dataplane dataplane, Host host) {
  public static final Call<Call.Nothing, Rules> RULES =
      new Call<>("firewall.show", Call.Nothing.class, Rules.class);
  public static final Call<Call.Nothing, FlowRow> FLOWS =
      new Call<>("flow.show", Call.Nothing.class, FlowRow.class);

  private static final String LEFT = "left_to_linux";

  /** What {@code firewall show --json} prints. The summary has a sentence on each family. */
  public record Rules(List<String> summary, List<RuleRow> rules) {}

  /**
   * A rule that transit can meet.
   *
   * @param judge trieway, linux, nobody, unmet or bypassed
   * @param packets those that matched in Trieway, and are missing from Linux's counter
   * @param undecided those that it left to Linux, or dropped because only Linux could decide them
   */
  public record RuleRow(
      String place,
      String rule,
      String judge,
      @Nullable String why,
      long packets,
      long bytes,
      long undecided) {}

  /**
   * A connection, or with the protocol "multipath" a pair of addresses whose next hop is known.
   *
   * @param translated the original direction's tuple after NAT, if NAT changes it
   * @param out where Trieway sends that direction, and {@code back} the other
   */
  public record FlowRow(
      String protocol,
      String from,
      String to,
      @Nullable String translated,
      @Nullable String out,
      @Nullable String back) {}

  public void register(Handlers handlers) {
    handlers.answer(RULES, _ -> rules());
    handlers.list(FLOWS, _ -> flows());
  }

  /** {@return the answer, amended by Linux's routes and firewall rules} */
  public Explanation explain(RouteCalls.Selector selector, Explanation routed) {
    Selectors.Probe probe = Selectors.probe(selector);
    boolean besideLinux = host.config().forwarding().besideLinux();
    if (Set.of("local", DropReason.FILTERED.label(), DropReason.REVERSE_PATH.label())
        .contains(routed.action())) {
      return routed;
    } else if (besideLinux && routed.why().contains("left to Linux")) {
      return routed.with(LEFT, askLinux(probe), routed.filter(), List.of());
    }
    List<String> notes = new ArrayList<>();
    NextHop hop = routed.hop();
    if (besideLinux && routed.paths().size() > 1 && !host.config().forwarding().ownHash()) {
      hop = askLinux(probe);
      notes.add("Linux picks among the paths, and Trieway follows it for busy flows where it can");
    }
    List<CompiledRule> matchedRules = matchedRules(probe, hop);
    matchedRules.stream()
        .filter(rule -> rule.counts() || rule.why() != null)
        .map(CompiledRule::label)
        .forEach(notes::add);
    CompiledRule last = matchedRules.isEmpty() ? null : matchedRules.getLast();
    if (last == null || last.verdict() == CompiledRule.Verdict.ACCEPT) {
      return routed.with(routed.action(), hop, routed.filter(), notes);
    }
    boolean drops = last.verdict() == CompiledRule.Verdict.DROP || !besideLinux;
    return routed.with(
        drops ? DropReason.FIREWALL.label() : LEFT, drops ? null : hop, routed.filter(), notes);
  }

  private List<CompiledRule> matchedRules(Selectors.Probe probe, @Nullable NextHop hop) {
    String port = probe.port();
    if (port == null || dataplane.port(port) == null || host.currentFirewall() == null) {
      return List.of();
    }
    PortTable ports = dataplane.nextHops().ports();
    String out = hop == null ? null : hop.dev();
    int ingress = ports.number(port);
    int egress =
        out == null || dataplane.port(out) == null ? PacketField.NO_DEVICE : ports.number(out);
    return dataplane
        .firewall()
        .query(table -> {
          try (FirewallReader reader = new FirewallReader(table)) {
            return table.firewall.ports().contains(ingress)
                ? reader.explain(
                    ingress,
                    egress,
                    probe.flow(),
                    probe.length(),
                    probe.tcpFlags(),
                    probe.icmpType())
                : List.<CompiledRule>of();
          }
        })
        .orElse(List.of());
  }

  private @Nullable NextHop askLinux(Selectors.Probe probe) {
    Flow flow = probe.flow();
    boolean hasSource = flow.source().high() != 0;
    int input =
        host.links().portsByIndex().entrySet().stream()
            .filter(entry -> hasSource && entry.getValue().equals(probe.port()))
            .mapToInt(Map.Entry::getKey)
            .findAny()
            .orElse(0);
    int protocol =
        flow.protocol() == IpProtocol.TCP || flow.protocol() == IpProtocol.UDP
            ? flow.protocol()
            : 0;
    Address source = input == 0 ? Prefix.all(flow.source().family()).address() : flow.source();
    RouteQuery query =
        new RouteQuery(new FlowTable.Pair(source, flow.destination(), protocol, 0), input);
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      NetlinkHop hop =
          kernel
              .askAll("ask for a route", List.of(query), RouteQuery::request, RouteQuery::decode)
              .getFirst();
      return hop == null
          ? null
          : NextHop.of(
              hop.gateway(),
              host.links()
                  .portsByIndex()
                  .getOrDefault(hop.ifindex(), LinkMessage.of(kernel, hop.ifindex()).name()));
    } catch (IOException e) {
      throw Failure.failed("cannot ask Linux for the route", e);
    }
  }

  private Rules rules() {
    FirewallModel model = host.currentFirewall();
    if (model == null) {
      return new Rules(List.of("No port has a Linux interface, so no firewall applies"), List.of());
    }
    Map<String, FirewallTable.Count> counts =
        dataplane.firewall().query(FirewallTable::counts).orElse(Map.of());
    return new Rules(
        TransitForecast.summary(model),
        model.rules().stream()
            .map(each -> {
              FirewallTable.Count count =
                  counts.getOrDefault(each.rule().place(), FirewallTable.Count.ZERO);
              String judge = each.owner().name().toLowerCase(Locale.ROOT);
              return new RuleRow(
                  each.rule().place(),
                  each.rule().text(),
                  judge,
                  each.why(),
                  count.packets(),
                  count.bytes(),
                  count.undecided());
            })
            .toList());
  }

  private List<FlowRow> flows() {
    FlowSync flows = host.flows();
    if (flows == null) {
      return List.of();
    }
    Stream<FlowRow> members =
        flows.members().entrySet().stream()
            .map(each ->
                new FlowRow(
                    "multipath",
                    each.getKey().source().toString(),
                    each.getKey().destination().toString(),
                    null,
                    each.getValue().toString(),
                    null));
    return Stream.concat(flows.connections().map(FirewallHandlers::row), members)
        .sorted(
            Comparator.comparing(FlowRow::protocol)
                .thenComparing(FlowRow::from)
                .thenComparing(FlowRow::to))
        .toList();
  }

  private static FlowRow row(FlowSync.ConnectionView view) {
    Tuple in = view.connection().original();
    Tuple out = view.connection().reply().reversed();
    return new FlowRow(
        in.protocol() == IpProtocol.TCP ? "tcp" : "udp",
        in.from(),
        in.to(),
        in.equals(out) ? null : out.toString(),
        view.originalPort(),
        view.replyPort());
  }
}
