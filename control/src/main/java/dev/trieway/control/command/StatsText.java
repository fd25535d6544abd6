package dev.trieway.control.command;

import static dev.trieway.control.base.Amounts.counted;
import static dev.trieway.control.base.Amounts.grouped;

import dev.trieway.control.metrics.Stats;
import dev.trieway.control.source.SourceStats;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.PortCounter;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** {@link Stats} for a person. Counters that are zero and rarely matter are left out. */
public final class StatsText {
  private static final int MAX_NEXT_HOPS = 20;
  private static final Set<PortCounter> ERROR_COUNTERS =
      EnumSet.of(
          PortCounter.RX_MISSED,
          PortCounter.RX_ERRORS,
          PortCounter.TX_ERRORS,
          PortCounter.RX_UNFINISHED_CHECKSUMS);

  private StatsText() {}

  static void print(Stats stats, PrintWriter out) {
    out.println("Up " + uptime(stats) + " with " + counted(stats.routes(), "route"));
    out.println(totals(stats));
    ports(stats).printAsSection(out);
    paths(stats).printAsSection(out);
    leftToLinux(stats).printAsSection(out);
    drops(stats).printAsSection(out);
    events(stats).printAsSection(out);
    nextHops(stats).printAsSection(out);
    sources(stats).printAsSection(out);
    refusals(stats).printAsSection(out);
  }

  /** {@return one line on what became of all packets} */
  public static String totals(Stats stats) {
    long transit =
        value(stats.paths(), "linux") - value(stats.leftToLinux(), LeftToLinux.HOST.label());
    return "%s received: %s sent on, %s%s for the router, %s dropped%s"
        .formatted(
            counted(stats.received(), "packet"),
            grouped(stats.sent()),
            transit <= 0 ? "" : grouped(transit) + " left to Linux, ",
            grouped(stats.delivered() - Math.max(0, transit)),
            grouped(stats.dropped()),
            stats.waiting() == 0 ? "" : ", " + grouped(stats.waiting()) + " waiting");
  }

  private static String uptime(Stats stats) {
    Duration up = Duration.ofSeconds((long) stats.uptimeSeconds());
    return (up.toDays() > 0 ? counted(up.toDays(), "day") + " " : "")
        + "%d:%02d:%02d".formatted(up.toHoursPart(), up.toMinutesPart(), up.toSecondsPart());
  }

  private static TextTable ports(Stats stats) {
    TextTable table =
        new TextTable(
            "PORT",
            "TYPE",
            "STATE",
            "RX",
            "RX/S",
            "RX MBIT/S",
            "TX",
            "TX/S",
            "TX MBIT/S",
            "DROPPED");
    for (Stats.Port port : stats.ports()) {
      table.row(
          port.name(),
          port.type(),
          port.up() ? "up" : "down",
          value(port.counters(), "rx_packets"),
          value(port.rates(), "rx_packets"),
          megabits(port.rates(), "rx_bytes"),
          value(port.counters(), "tx_packets"),
          value(port.rates(), "tx_packets"),
          megabits(port.rates(), "tx_bytes"),
          port.drops().values().stream().mapToLong(Long::longValue).sum());
    }
    return table;
  }

  private static TextTable paths(Stats stats) {
    TextTable table = new TextTable("PATH", "PACKETS", "/S", "PERCENT");
    stats
        .paths()
        .forEach((path, count) -> {
          if (count > 0) {
            double percent = 100.0 * count / Math.max(count, stats.received());
            table.row(path, count, value(stats.rates(), path), percent);
          }
        });
    return table;
  }

  private static TextTable leftToLinux(Stats stats) {
    TextTable table = new TextTable("LEFT TO LINUX", "PACKETS", "/S", "MEANING");
    for (LeftToLinux reason : LeftToLinux.values()) {
      String name = reason.label();
      long count = value(stats.leftToLinux(), name);
      if (count > 0) {
        table.row(name, count, value(stats.rates(), Stats.LEFT_RATE + name), reason.description());
      }
    }
    return table;
  }

  private static TextTable drops(Stats stats) {
    TextTable table = new TextTable("DROP", "PACKETS", "/S", "PORTS", "MEANING");
    for (DropReason reason : DropReason.values()) {
      String name = reason.label();
      long count = value(stats.drops(), name);
      if (count > 0) {
        List<String> ports =
            stats.ports().stream()
                .filter(port -> port.drops().containsKey(name))
                .map(Stats.Port::name)
                .toList();
        table.row(
            name, count, value(stats.rates(), name), String.join(",", ports), reason.description());
      }
    }
    return table;
  }

  private static TextTable events(Stats stats) {
    TextTable table = new TextTable("EVENT", "COUNT", "/S", "MEANING");
    for (Stats.Port port : stats.ports()) {
      for (PortCounter counter : ERROR_COUNTERS) {
        long count = value(port.counters(), counter.label());
        if (count > 0) {
          long rate = value(port.rates(), counter.label());
          table.row(counter.label() + " on " + port.name(), count, rate, counter.description());
        }
      }
    }
    for (LoopCounter counter : LoopCounter.values()) {
      long count = value(stats.events(), counter.label());
      if (count > 0) {
        table.row(
            counter.label(), count, value(stats.rates(), counter.label()), counter.description());
      }
    }
    return table;
  }

  private static TextTable nextHops(Stats stats) {
    List<Stats.HopTraffic> used =
        stats.nextHops().stream().filter(hop -> hop.packets() > 0).toList();
    int all = used.size();
    String heading =
        all > MAX_NEXT_HOPS ? "NEXT HOP (top " + MAX_NEXT_HOPS + " of " + all + ")" : "NEXT HOP";
    TextTable table = new TextTable(heading, "PACKETS", "/S", "BYTES", "MBIT/S");
    used.stream()
        .sorted(Comparator.comparingLong(Stats.HopTraffic::packets).reversed())
        .limit(MAX_NEXT_HOPS)
        .forEach(hop ->
            table.row(
                (hop.gateway() == null ? "" : "via " + hop.gateway() + " ") + "dev " + hop.port(),
                hop.packets(),
                value(hop.rates(), "packets"),
                hop.bytes(),
                megabits(hop.rates(), "bytes")));
    return table;
  }

  private static TextTable sources(Stats stats) {
    TextTable table = new TextTable("SOURCE", "STATE", "ROUTES", "STALE", "REFUSED", "LAG MS");
    for (SourceStats source : stats.sources()) {
      table.row(
          source.name(),
          source.connected() ? "connected" : "disconnected",
          source.routes(),
          source.stale(),
          source.refused(),
          source.lagMs());
    }
    return table;
  }

  private static TextTable refusals(Stats stats) {
    TextTable table = new TextTable("SOURCE", "COUNT", "NOT INSTALLED");
    for (SourceStats source : stats.sources()) {
      source.refusals().forEach((reason, count) -> table.row(source.name(), count, reason));
      if (source.missingGroups() > 0) {
        table.row(source.name(), source.missingGroups(), "next-hop groups named but never sent");
      }
      if (source.lastRefusal() != null) {
        table.row(source.name(), null, "latest: " + source.lastRefusal());
      }
    }
    return table;
  }

  private static long value(@Nullable Map<String, Long> values, String name) {
    return values == null ? 0 : values.getOrDefault(name, 0L);
  }

  private static double megabits(@Nullable Map<String, Long> rates, String bytes) {
    return value(rates, bytes) * 8 / 1e6;
  }
}
