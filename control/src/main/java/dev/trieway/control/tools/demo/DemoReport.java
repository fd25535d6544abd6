package dev.trieway.control.tools.demo;

import static dev.trieway.control.base.Amounts.counted;
import static dev.trieway.control.base.Amounts.grouped;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * What {@code demo --json} prints.
 *
 * @param delivered the packets that came out where the model says, with the right bytes
 * @param dropped the packets in the router's drop counters, which {@code drops} gives by reason
 * @param lost the packets that neither came out nor were counted as dropped
 * @param wrong the packets that came out wrongly, or did not come out although they had a route
 * @param examples the first few of those
 */
public record DemoReport(
    long routes,
    long routesIpv4,
    long routesIpv6,
    long trieBytes,
    long routeChanges,
    long sent,
    long sentIpv4,
    long sentIpv6,
    long delivered,
    Map<String, Long> deliveredByPort,
    long dropped,
    Map<String, Long> drops,
    long lost,
    long wrong,
    List<String> examples) {

  public boolean passed() {
    return wrong == 0 && lost == 0;
  }

  /** {@return the lines on what became of the packets} */
  public List<String> summaryLines() {
    List<String> lines = new ArrayList<>();
    lines.add(line("sent", sent, grouped(sentIpv4) + " IPv4, " + grouped(sentIpv6) + " IPv6"));
    lines.add(line("delivered", delivered, list(deliveredByPort)));
    lines.add(line("dropped", dropped, list(drops)));
    lines.add(line("lost", lost, ""));
    lines.add(line("wrong", wrong, ""));
    return lines;
  }

  /** {@return why the demo failed} */
  public String failureMessage() {
    List<String> lines = new ArrayList<>(examples);
    lines.add(counted(wrong, "packet") + " went wrong, and " + grouped(lost) + " vanished");
    return String.join("\n", lines);
  }

  private static String line(String name, long count, String detail) {
    return "  %-9s %8s   %s".formatted(name, grouped(count), detail).stripTrailing();
  }

  private static String list(Map<String, Long> counts) {
    return String.join(
        ", ",
        counts.entrySet().stream()
            .map(entry -> grouped(entry.getValue()) + " " + entry.getKey().replace('_', ' '))
            .toList());
  }
}
