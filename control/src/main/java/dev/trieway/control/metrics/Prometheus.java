package dev.trieway.control.metrics;

import dev.trieway.control.source.SourceStats;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.policy.RuleCount;
import dev.trieway.forwarder.port.PortCounter;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** {@link Stats} in Prometheus's text format, version 0.0.4. */
final class Prometheus {
  static final String CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

  private final Stats stats;
  private final StringBuilder text = new StringBuilder();
  private String metric = "";

  private Prometheus(Stats stats) {
    this.stats = stats;
  }

  static String format(Stats stats) {
    Prometheus page = new Prometheus(stats);
    page.router();
    page.control();
    page.ports();
    page.nextHops();
    page.filters();
    page.sources();
    return page.text.toString();
  }

  private void router() {
    begin("uptime_seconds", "Time since the router started");
    sample(stats.uptimeSeconds());
    stats
        .packets()
        .forEach((name, count) -> {
          begin("packets_" + name + "_total", "Packets " + name + ", on all ports");
          sample(count);
        });
    begin("path_packets_total", "Packets received, by the way that they took");
    stats.paths().forEach((path, count) -> sample(count, "path", path));
    begin("left_to_linux_total", "Packets left to Linux, by reason");
    stats.leftToLinux().forEach((reason, count) -> sample(count, "reason", reason));
    for (LoopCounter counter : LoopCounter.values()) {
      begin(counter.label() + "_total", counter.description());
      sample(stats.events().get(counter.label()));
    }
  }

  private void control() {
    begin("dead_gateways", "Gateways of routes that do not answer, or whose port is down");
    sample(stats.control().deadGateways());
    begin("failed_reloads_total", "Reloads that were refused");
    sample(stats.control().failedReloads());
    begin("control_errors_total", "Faults outside forwarding that were logged and survived");
    sample(stats.control().errors());
  }

  private void ports() {
    begin("port_up", "Whether the port forwards");
    stats.ports().forEach(port -> sample(port.up(), "port", port.name(), "type", port.type()));
    for (PortCounter counter : PortCounter.values()) {
      begin("port_" + counter.label() + "_total", counter.description());
      for (Stats.Port port : stats.ports()) {
        sample(port.counters().get(counter.label()), "port", port.name());
      }
    }
    // Zeros too: a series that first appears above zero hides its first increase from rate().
    begin("port_drops_total", "Packets dropped, by reason");
    for (Stats.Port port : stats.ports()) {
      for (DropReason reason : DropReason.values()) {
        String name = reason.label();
        sample(port.drops().getOrDefault(name, 0L), "port", port.name(), "reason", name);
      }
    }
  }

  private void nextHops() {
    perNextHop("packets_total", "Packets routed to the next hop", Stats.HopTraffic::packets);
    perNextHop("bytes_total", "Bytes routed to the next hop", Stats.HopTraffic::bytes);
  }

  private void perNextHop(String name, String help, Function<Stats.HopTraffic, Long> value) {
    begin("next_hop_" + name, help);
    for (Stats.HopTraffic hop : stats.nextHops()) {
      sample(value.apply(hop), "port", hop.port(), "gateway", Objects.toString(hop.gateway(), ""));
    }
  }

  private void filters() {
    perRule("packets_total", "Packets that matched the rule", RuleCount::packets);
    perRule("bytes_total", "Bytes that matched the rule", RuleCount::bytes);
    perRule("dropped_total", "Packets that the rule dropped", RuleCount::dropped);
  }

  private void perRule(String name, String help, Function<RuleCount, Long> value) {
    begin("filter_" + name, help);
    for (RuleCount rule : stats.filters()) {
      String number = Objects.toString(rule.number(), "");
      sample(value.apply(rule), "port", rule.port(), "number", number, "rule", rule.rule());
    }
  }

  private void sources() {
    perSource("routes", "Routes that the source has given", SourceStats::routes);
    perSource("stale_routes", "Routes that wait to be sent again or swept", SourceStats::stale);
    perSource("connected", "Whether the source is connected", SourceStats::connected);
    perSource("refused_total", "Routes that could not be honoured", SourceStats::refused);
    perSource(
        "lag_seconds", "How far the router is behind the source", source -> source.lagMs() / 1e3);
    perSource(
        "missing_groups",
        "Next-hop groups that routes name and that have not been sent",
        SourceStats::missingGroups);
  }

  private void perSource(String name, String help, Function<SourceStats, Object> value) {
    begin("source_" + name, help);
    stats.sources().forEach(source -> sample(value.apply(source), "source", source.name()));
  }

  private void begin(String name, String help) {
    metric = "trieway_" + name;
    text.append("# HELP ").append(metric).append(' ').append(help).append('\n');
    text.append("# TYPE ")
        .append(metric)
        .append(name.endsWith("_total") ? " counter\n" : " gauge\n");
  }

  /** Adds a line for a number or a boolean, and none for null. Labels are names and values. */
  private void sample(@Nullable Object value, String... labels) {
    if (value == null) {
      return;
    }
    text.append(metric);
    for (int i = 0; i < labels.length; i += 2) {
      String escaped =
          labels[i + 1].replace("\\", "\\\\").replace("\"", "\\\"").replace("\n", "\\n");
      text.append(i == 0 ? '{' : ',').append(labels[i]).append("=\"").append(escaped).append('"');
    }
    text.append(labels.length == 0 ? " " : "} ");
    text.append(value instanceof Boolean flag ? (flag ? "1" : "0") : value).append('\n');
  }
}
