package dev.trieway.control.command;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.base.Amounts;
import dev.trieway.forwarder.policy.RuleCount;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "get",
    customSynopsis = "trieway route get [OPTIONS] ADDRESS [PACKET]",
    description = "Say which route the forwarding table picks, why, and which routes lost.",
    footer =
        "%nPACKET := [tos T | dscp N] [table N | iif PORT]"
            + "%n          [from ADDRESS] [ipproto tcp|udp|N] [sport N] [dport N]"
            + "%n          [length N] [tcp-flags F] [icmp-type T]")
final class RouteGetCommand extends WordsCommand {
  @Option(names = "--dscp", paramLabel = "N", description = "The packet's DSCP, from 0 to 63.")
  private @Nullable String dscp;

  @Override
  protected void run() {
    List<String> words = new ArrayList<>(words());
    if (dscp != null) {
      words.addAll(List.of("dscp", dscp));
    }
    RouteCalls.Explanation answer =
        router().call(RouteCalls.GET, new RouteCalls.Selector(words, null, json()));
    if (json()) {
      printJson(answer);
      return;
    }
    println(answer.address() + " " + outcome(answer));
    if (answer.route() != null) {
      println("  route: " + answer.route().text());
    }
    println("  why:   " + answer.why());
    RuleCount rule = answer.filter();
    if (rule != null) {
      String packets = Amounts.counted(rule.packets(), "packet");
      println("  filter: " + rule.label() + " (" + packets + " so far)");
    }
    answer.firewall().forEach(step -> println("  linux: " + step));
    if (answer.paths().size() > 1) {
      double total = answer.paths().stream().mapToDouble(NextHop::weight).sum();
      for (NextHop path : answer.paths()) {
        long percent = Math.round(100 * path.weight() / total);
        println("  path:  " + path.withWeight(1) + " (" + percent + "% of flows)");
      }
    }
    answer
        .lost()
        .forEach(loser -> println("  lost:  " + loser.route().text() + " (" + loser.why() + ")"));
  }

  private static String outcome(RouteCalls.Explanation answer) {
    if (answer.dev() == null) {
      return answer.action().replace('_', ' ').replace("linux", "Linux");
    }
    return (answer.action().equals("forward") ? "" : "left to Linux: ")
        + NextHop.of(answer.gateway(), answer.dev())
        + (answer.mac() == null ? "" : " lladdr " + answer.mac());
  }
}
