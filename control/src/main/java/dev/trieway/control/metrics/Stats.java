package dev.trieway.control.metrics;

import dev.trieway.control.admin.Call;
import dev.trieway.control.source.SourceStats;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.policy.RuleCount;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A router's counters at one moment, as {@code stats --json} prints them. Always {@code received =
 * sent + delivered + dropped + waiting}. The router leaves every {@code rates} null; see {@link
 * #withRatesSince}.
 *
 * @param drops by reason, for all ports
 * @param paths the received packets by the forwarding path that they took
 * @param leftToLinux the packets that were left to Linux, by reason
 * @param events what is counted for the router as a whole
 */
public record Stats(
    double uptimeSeconds,
    long routes,
    long received,
    long sent,
    long delivered,
    long dropped,
    long waiting,
    Map<String, Long> drops,
    Map<String, Long> paths,
    Map<String, Long> leftToLinux,
    Map<String, Long> events,
    @Nullable Map<String, Long> rates,
    List<Port> ports,
    List<HopTraffic> nextHops,
    List<SourceStats> sources,
    List<RuleCount> filters,
    Control control) {
  /** In {@code rates}, this is the prefix of each reason of {@code leftToLinux}. */
  public static final String LEFT_RATE = "left_to_linux_";

  public static final Call<Call.Nothing, Stats> CALL =
      new Call<>("stats", Call.Nothing.class, Stats.class);

  /**
   * The control plane's counters.
   *
   * @param deadGateways the gateways of routes that do not answer, or whose port is down
   * @param errors the faults that were logged and survived
   */
  public record Control(long deadGateways, long failedReloads, long errors) {}

  /** One port. Its {@code drops} has only the reasons that have occurred. */
  public record Port(
      String name,
      String type,
      boolean up,
      Map<String, Long> counters,
      Map<String, Long> drops,
      @Nullable Map<String, Long> rates) {}

  /** What was routed to one gateway, or without one to the port's link. */
  public record HopTraffic(
      String port,
      @Nullable Address gateway,
      long packets,
      long bytes,
      @Nullable Map<String, Long> rates) {
    private String key() {
      return port + " " + gateway;
    }

    private Map<String, Long> counters() {
      Map<String, Long> counters = new LinkedHashMap<>();
      counters.put("packets", packets);
      counters.put("bytes", bytes);
      return counters;
    }
  }

  /** {@return these counters, with the growth of each per second since an earlier moment} */
  public Stats withRatesSince(Stats earlier) {
    double seconds = uptimeSeconds - earlier.uptimeSeconds;
    Map<String, Map<String, Long>> before = new HashMap<>();
    earlier.ports.forEach(port -> before.put(port.name, port.counters));
    earlier.nextHops.forEach(hop -> before.put(hop.key(), hop.counters()));
    List<Port> ratedPorts = new ArrayList<>();
    for (Port port : ports) {
      Map<String, Long> growth = perSecond(port.counters, before.get(port.name), seconds);
      ratedPorts.add(new Port(port.name, port.type, port.up, port.counters, port.drops, growth));
    }
    List<HopTraffic> ratedHops = new ArrayList<>();
    for (HopTraffic hop : nextHops) {
      Map<String, Long> growth = perSecond(hop.counters(), before.get(hop.key()), seconds);
      ratedHops.add(new HopTraffic(hop.port, hop.gateway, hop.packets, hop.bytes, growth));
    }
    return new Stats(
        uptimeSeconds,
        routes,
        received,
        sent,
        delivered,
        dropped,
        waiting,
        drops,
        paths,
        leftToLinux,
        events,
        perSecond(totals(), earlier.totals(), seconds),
        ratedPorts,
        ratedHops,
        sources,
        filters,
        control);
  }

  /** {@return the four counters that every packet passes} */
  Map<String, Long> packets() {
    Map<String, Long> packets = new LinkedHashMap<>();
    packets.put("received", received);
    packets.put("sent", sent);
    packets.put("delivered", delivered);
    packets.put("dropped", dropped);
    return packets;
  }

  private Map<String, Long> totals() {
    Map<String, Long> totals = packets();
    totals.putAll(drops);
    totals.putAll(events);
    totals.putAll(paths);
    leftToLinux.forEach((reason, count) -> totals.put(LEFT_RATE + reason, count));
    return totals;
  }

  /** The rate is 0 for a counter that is new or was reset, and after the router has restarted. */
  private static Map<String, Long> perSecond(
      Map<String, Long> now, @Nullable Map<String, Long> before, double seconds) {
    Map<String, Long> rates = new LinkedHashMap<>();
    now.forEach((name, value) -> {
      long growth = before == null ? 0 : value - before.getOrDefault(name, value);
      rates.put(name, growth > 0 && seconds > 0 ? Math.round(growth / seconds) : 0);
    });
    return rates;
  }
}
