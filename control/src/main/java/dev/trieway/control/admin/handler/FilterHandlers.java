package dev.trieway.control.admin.handler;

import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.admin.handler.RouteCalls.Explanation;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.policy.RuleCount;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The router's side of {@code filter show}, and the filter's part in {@code route get}. */
public final class FilterHandlers {
  public static final Call<Show, Filters> SHOW =
      new Call<>("filter.show", Show.class, Filters.class);

  /** Without a port, it asks for the filters of all ports. */
  public record Show(@Nullable String port) {}

  /** What {@code filter show --json} prints. */
  public record Filters(List<RuleCount> rules, List<SetRow> sets) {}

  /** A set, with the number of members in each family that the config and its file give. */
  public record SetRow(String name, int ipv4, int ipv6) {}

  private FilterHandlers() {}

  public static void register(Handlers handlers, Dataplane dataplane) {
    handlers.answer(
        SHOW,
        request -> {
          TapHandlers.checkPort(dataplane, request.port());
          return dataplane
              .policy()
              .query(table -> show(table, request.port()))
              .orElse(new Filters(List.of(), List.of()));
        });
  }

  private static Filters show(PolicyTable table, @Nullable String port) {
    Set<String> owners =
        table.policy.filters().stream()
            .filter(filter ->
                port == null || filter.port().equals(port) || filter.sharers().contains(port))
            .map(Policy.Filter::port)
            .collect(Collectors.toSet());
    List<SetRow> sets = new ArrayList<>();
    new TreeMap<>(table.policy.sets())
        .forEach((name, set) ->
            sets.add(new SetRow(name, set.members(Family.IPV4), set.members(Family.IPV6))));
    return new Filters(
        table.counts().stream().filter(rule -> owners.contains(rule.port())).toList(), sets);
  }

  /**
   * {@return the answer, with the rule that the packet meets} A packet that is not transit meets
   * none.
   */
  public static Explanation explain(
      Dataplane dataplane, RouteCalls.Selector selector, Explanation routed) {
    Selectors.Probe probe = Selectors.probe(selector);
    String port = probe.port();
    if (port == null
        || dataplane.port(port) == null
        || List.of("local", DropReason.REVERSE_PATH.label()).contains(routed.action())) {
      return routed;
    }
    int number = dataplane.nextHops().ports().number(port);
    RuleCount rule =
        dataplane
            .policy()
            .query(table ->
                table.explain(
                    number, probe.flow(), probe.length(), probe.tcpFlags(), probe.icmpType()))
            .orElse(null);
    boolean dropped = rule != null && rule.verdict().equals("drop");
    return routed.with(
        dropped ? DropReason.FILTERED.label() : routed.action(),
        dropped ? null : routed.hop(),
        rule,
        List.of());
  }
}
