package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.Trieway;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The same random routes go into a namespace and into Trieway. No packet is sent. */
@Tag("slow")
class LinuxDifferentialTest {
  /** Linux compares only the TOS bits of RFC 1349. Trieway compares the whole DSCP. */
  private static final int LINUX_DSCP_MASK = 7;

  private static final Pattern ANSWER = Pattern.compile("(?: via (\\S+))? dev (\\S+)");
  private static final Pattern REFUSAL =
      Pattern.compile("RTNETLINK answers: (.*)\nCommand failed \\S*:(\\d+)");
  private static final Map<String, String> REFUSALS =
      Map.of(
          "Invalid argument", "blackhole",
          "No route to host", "unreachable",
          "Permission denied", "prohibit",
          "Network is unreachable", "none");

  private final Random random = new Random(Rig.seed("LinuxDifferentialTest"));

  @TempDir Path folder;

  /** Linux has no IPv6 routes with a tos; {@link ChurnTest} covers those. */
  @ParameterizedTest
  @EnumSource
  void ipRouteGetAgreesOnEveryProbe(Family family) throws IOException {
    Lab.unavailable().ifPresent(Assumptions::abort);
    RandomRoutes generator = new RandomRoutes(family, 300, random);
    Map<List<Object>, Route> routes = new LinkedHashMap<>();
    for (int i = 0; i < 700; i++) {
      Prefix prefix = generator.prefix();
      // Linux picks between a default route with a tos and one without by their neighbours' states.
      RouteAttributes attributes =
          generator.attributes(family == Family.IPV4 && prefix.length() > 0);
      Route route = new Route(prefix, attributes.withTos(attributes.tos() & LINUX_DSCP_MASK << 2));
      routes.put(
          List.of(route.prefix(), route.attributes().tos(), route.attributes().metric()), route);
    }
    List<Route> installed = new ArrayList<>(routes.values());
    try (Lab lab = Lab.create();
        Rig rig = new Rig()) {
      Namespace linux = lab.namespace("router");
      Namespace peer = lab.namespace("peer");
      for (int port = 0; port < Rig.PORTS; port++) {
        lab.link(linux, "p" + port, peer, "p" + port);
        for (InterfaceAddress address : Rig.port(port, TableIds.MAIN).addresses()) {
          linux.ip("addr add " + address + " dev p" + port);
        }
      }
      linux.ip(installed.stream().map(route -> "route add " + route).toArray(String[]::new));
      rig.routing.apply(Source.CONFIG, installed.stream().map(Change::put).toList());
      compare(linux, rig, generator);
      compareLookupOnTheOutputOfIp(linux, family, generator);

      Collections.shuffle(installed, random);
      List<Route> deleted = installed.subList(0, installed.size() / 2);
      linux.ip(deleted.stream().map(route -> "route del " + route).toArray(String[]::new));
      deleted.forEach(route -> rig.delete(Source.CONFIG, route.toString()));
      compare(linux, rig, generator);

      linux.ip("link set p1 down");
      rig.setPortUp("p1", false);
      compare(linux, rig, generator);
    }
  }

  private void compare(Namespace linux, Rig rig, RandomRoutes generator) throws IOException {
    List<Flow> flows =
        generator.probes().stream()
            .map(address -> Rig.flowTo(address, generator.dscp() & LINUX_DSCP_MASK))
            .toList();
    List<String> answers = ask(linux, flows);
    assertThat(answers).contains("blackhole", "p0");
    for (int i = 0; i < flows.size(); i++) {
      Flow flow = flows.get(i);
      assertThat(rig.way(TableIds.MAIN, flow))
          .as(() ->
              flow
                  + " with "
                  + rig.routing.queries().covering(TableIds.MAIN, flow.destination()).stream()
                      .map(RouteState::route)
                      .toList())
          .isEqualTo(answers.get(i));
    }
  }

  private void compareLookupOnTheOutputOfIp(Namespace linux, Family family, RandomRoutes generator)
      throws IOException {
    Path table =
        Files.writeString(
            folder.resolve("table"),
            linux.run("ip", family == Family.IPV4 ? "-4" : "-6", "route", "show"));
    List<Address> probes = generator.probes();
    List<String> args =
        new ArrayList<>(List.of("lookup", "--routes", table.toString(), "--dscp", "2"));
    probes.forEach(address -> args.add(address.toString()));
    List<String> expected =
        ask(linux, probes.stream().map(address -> Rig.flowTo(address, 2)).toList());
    assertThat(
            Trieway.run(args.toArray(String[]::new))
                .ok()
                .lines()
                .map(line -> line.substring(line.lastIndexOf('\t') + 1)))
        .containsExactlyElementsOf(
            expected.stream()
                .map(way -> way.equals("none") ? "-" : way.replaceAll(" .*", ""))
                .toList());
  }

  /** Answers come on standard output, and refusals on standard error with their line numbers. */
  private List<String> ask(Namespace linux, List<Flow> flows) throws IOException {
    Path batch =
        Files.write(
            folder.resolve("batch"),
            flows.stream()
                .map(flow ->
                    "route get %s tos 0x%02x".formatted(flow.destination(), flow.dscp() << 2))
                .toList());
    Trieway.Result result =
        Trieway.exec(
            "",
            linux.command(
                List.of("env", "LC_ALL=C", "ip", "-o", "-force", "-batch", batch.toString())));
    Map<Integer, String> refused = new HashMap<>();
    REFUSAL
        .matcher(result.err())
        .results()
        .forEach(found ->
            refused.put(
                Integer.parseInt(found.group(2)) - 1,
                REFUSALS.getOrDefault(found.group(1), found.group(1))));
    Iterator<String> lines = result.out().lines().iterator();
    List<String> answers = new ArrayList<>();
    for (int i = 0; i < flows.size(); i++) {
      answers.add(refused.containsKey(i) ? refused.get(i) : way(lines.next()));
    }
    assertThat(lines).isExhausted();
    return answers;
  }

  private static String way(String line) {
    Matcher answer = ANSWER.matcher(line);
    assertThat(answer.find()).as(line).isTrue();
    return answer.group(1) == null ? answer.group(2) : answer.group(1) + " " + answer.group(2);
  }
}
