package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.TableIds;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Decision;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** A routing with the ports p0 to p3, where pN has 198.18.N.1/24 and 2001:2:0:N::1/64. */
public final class Rig implements AutoCloseable {
  public static final int PORTS = 4;

  public final NextHopTable forwarding = new NextHopTable();
  public final Routing routing;

  public Rig() {
    this(FibOptions.defaults());
  }

  public Rig(FibOptions options) {
    routing = Routing.forwarding(forwarding, (_, _, _) -> {}, options);
    for (int port = 0; port < PORTS; port++) {
      routing.setPort(port(port, TableIds.MAIN));
    }
  }

  static RoutedPort port(int number, int table) {
    return new RoutedPort(
        "p" + number,
        table,
        true,
        List.of(
            new InterfaceAddress(Address.parse("198.18." + number + ".1"), 24),
            new InterfaceAddress(Address.parse("2001:2:0:" + number + "::1"), 64)));
  }

  /** {@return the nth /24 from 16.0.0.0} */
  public static Prefix slash24(int number) {
    return new Prefix(Address.ipv4((16 << 24) + (number << 8)), 24);
  }

  /** {@return a seed, which it prints} The property {@code trieway.seed} repeats a run. */
  public static long seed(String test) {
    long seed = Long.getLong("trieway.seed", System.nanoTime());
    System.out.println(test + ": -Dtrieway.seed=" + seed);
    return seed;
  }

  static Change deletion(Prefix prefix) {
    return Change.delete(new Route(prefix, RouteAttributes.BARE));
  }

  public static void command(StaticRoutes statics, List<RouteChange> commands) {
    try (ChangeList list = new ChangeList()) {
      list.addAll(commands);
      statics.apply(list, false);
    }
  }

  /** Adds routes of the config. */
  public void add(String... routes) {
    add(Source.CONFIG, routes);
  }

  void add(Source source, String... routes) {
    routing.apply(source, Stream.of(routes).map(RouteGrammar::parse).map(Change::append).toList());
    routing.settle();
  }

  void delete(Source source, String route) {
    Route parsed = RouteGrammar.parse(route);
    Change.Op op =
        parsed.attributes().nextHops().isEmpty() ? Change.Op.DELETE : Change.Op.DELETE_EXACT;
    long before = routing.counts(source).routes();
    routing.apply(source, List.of(new Change(op, parsed, null)));
    assertThat(routing.counts(source).routes()).isEqualTo(before - 1);
    routing.settle();
  }

  void setUp(String nextHop, boolean up) {
    routing.nextHops().setUp(RouteGrammar.parseNextHop(Tokenizer.split(nextHop)), up);
    routing.settle();
  }

  void setPortUp(String port, boolean up) {
    routing.nextHops().setPortUp(port, up);
    routing.settle();
  }

  /** {@return what forwarding does: "GATEWAY PORT", "PORT", a route type, or "none"} */
  public String way(String address) {
    return way(TableIds.MAIN, flowTo(Address.parse(address), 0));
  }

  String way(String address, int dscp) {
    return way(TableIds.MAIN, flowTo(Address.parse(address), dscp));
  }

  String way(int table, Flow flow) {
    Decision decision = routing.queries().decide(table, flow);
    Path path = decision.path();
    return switch (decision.action()) {
      case null -> "none";
      case Action.Terminal terminal -> terminal.name().toLowerCase(Locale.ROOT);
      default ->
          path == null
              ? "none"
              : path.gateway() == null ? path.port() : path.gateway() + " " + path.port();
    };
  }

  /** {@return every route that is not hidden, with its source} */
  public List<String> dump() {
    List<String> lines = new ArrayList<>();
    for (TableWalk walk = new TableWalk(RouteFilter.ALL); !walk.isDone(); ) {
      routing.queries().next(walk).stream()
          .filter(route -> !route.entry().hidden())
          .forEach(route -> lines.add(route.entry().source() + " " + route.route()));
    }
    return lines;
  }

  long nodeWrites(Family family) {
    return routing.queries().fib(TableIds.MAIN, family).stats().nodeWrites();
  }

  void verify() {
    for (int table : routing.queries().tableIds()) {
      for (Family family : Family.values()) {
        Verification verification = routing.queries().verification(table, family);
        while (!verification.getAsBoolean()) {
          routing.doWork(0);
        }
        assertThat(verification.faults()).isEmpty();
      }
    }
  }

  @Override
  public void close() {
    verify();
    routing.close();
  }

  /** {@return the flow to a destination with every other field zero but the DSCP} */
  public static Flow flowTo(Address destination, int dscp) {
    return new Flow(new Address(destination.family(), 0, 0), destination, dscp, 0, 0, 0);
  }
}
