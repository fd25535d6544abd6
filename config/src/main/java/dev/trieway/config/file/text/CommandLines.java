package dev.trieway.config.file.text;

import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.config.route.UnsupportedRouteException;
import dev.trieway.fib.Family;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Lines that are commands: {@code ip route add ...} as in a script or a batch file, and the static
 * routes in the config of an FRR or Cisco router, whose other lines are ignored.
 */
final class CommandLines {
  private static final Map<String, Verb> VERBS =
      Map.of(
          "add", Verb.ADD,
          "append", Verb.ADD,
          "replace", Verb.REPLACE,
          "change", Verb.REPLACE,
          "del", Verb.DELETE,
          "delete", Verb.DELETE);
  private static final Pattern CHANGE =
      Pattern.compile(
          "(?:sudo\\s+)?(?:(?:ip|trieway)\\s+)?(?:-([46])\\s+)?(route\\s+)?(%s)\\s+"
              .formatted(String.join("|", VERBS.keySet())),
          Pattern.CASE_INSENSITIVE);
  private static final Pattern STATIC_ROUTE =
      Pattern.compile(
          "(no\\s+)?ip(?:v6)?\\s+route\\s+(?=vrf\\s|\\S*[\\d:])", Pattern.CASE_INSENSITIVE);
  private static final Pattern ROUTER_CONFIG =
      Pattern.compile("frr (version|defaults) |Current configuration|hostname \\S+$");
  private static final Pattern MISTYPED =
      Pattern.compile("(\\S++\\s++\\S++|\\S++)\\s++[^\\s.:]*+[.:]");
  private static final Pattern ROUTE_INSIDE_LINE = Pattern.compile("(?<!show )ip(v6)? route \\d");
  private static final Pattern NO_BREAK_SPACE = Pattern.compile("[\\p{Zs}&&[^ ]]");
  private static final Pattern VRF = Pattern.compile("vrf\\s+(?:context\\s+)?(\\S+)");
  private static final int NO_VRF = -1;
  private static final int NEVER_INSTALLED = 255;

  private final RouteOutput output;
  private boolean routerConfig;

  /** The indentation of the {@code vrf} line whose block is being read. */
  private int vrfIndent = NO_VRF;

  private @Nullable Route held;
  private @Nullable Place heldPlace;

  CommandLines(RouteOutput output) {
    this.output = output;
  }

  boolean isRouterConfig() {
    return routerConfig;
  }

  /**
   * Takes a line if it is a command, and returns whether it was.
   *
   * @param indent how many blanks were trimmed off its start
   */
  boolean take(String text, int indent, Place place) {
    if (Character.isDigit(text.charAt(0))) {
      return false;
    }
    String line = NO_BREAK_SPACE.matcher(text).replaceAll(" ");
    Matcher change = CHANGE.matcher(line);
    if (change.lookingAt() && takeChange(change, line.substring(change.end()), place)) {
      return true;
    }
    Matcher route = STATIC_ROUTE.matcher(line);
    if (route.lookingAt()) {
      routerConfig = true;
      if (indent < vrfIndent) {
        vrfIndent = NO_VRF;
      }
      takeStaticRoute(route.group(1) != null, line.substring(route.end()), place);
      return true;
    }
    if (indent <= vrfIndent || line.equals("exit-vrf")) {
      vrfIndent = NO_VRF;
    }
    Matcher vrf = VRF.matcher(line);
    if (vrfIndent == NO_VRF && vrf.matches() && !vrf.group(1).equals("default")) {
      vrfIndent = indent;
    }
    routerConfig |= ROUTER_CONFIG.matcher(line).lookingAt();
    if (isMistyped(line)) {
      throw new IllegalArgumentException(
          Terminal.quote(line) + " looks like 'ip route' with a typing error");
    }
    return false;
  }

  /** Unknown lines of a router's config are ignored, so a mistyped route must be caught here. */
  private static boolean isMistyped(String line) {
    Matcher start = MISTYPED.matcher(line);
    return (start.lookingAt()
            && Suggestions.closest(start.group(1), List.of("ip route", "ipv6 route")).isPresent())
        || (ROUTE_INSIDE_LINE.matcher(line).find() && !line.startsWith("description "));
  }

  /** Outputs the static route that was held back in case the next line adds a next hop. */
  void flush() {
    if (held != null && heldPlace != null) {
      output.route(held, heldPlace);
      held = null;
    }
  }

  private boolean takeChange(Matcher command, String route, Place place) {
    boolean certain = command.group(2) != null;
    if (!certain && !ListRows.startsRoute(Cells.firstWord(route), route)) {
      return false;
    }
    flush();
    Verb verb = VERBS.getOrDefault(command.group(3).toLowerCase(Locale.ROOT), Verb.ADD);
    String option = command.group(1);
    Family family = option == null ? null : option.equals("4") ? Family.IPV4 : Family.IPV6;
    RouteSpec spec =
        RouteGrammar.parseSpec(Tokenizer.split(route), family, output.options().offline());
    output.change(new RouteChange(verb, spec, 0, place));
    return true;
  }

  private void takeStaticRoute(boolean negated, String text, Place place) {
    if (vrfIndent != NO_VRF) {
      throw new UnsupportedRouteException("routes in a VRF");
    }
    List<String> words = StaticRouteWords.translate(Tokenizer.split(text));
    RouteSpec spec = RouteGrammar.parseSpec(words, null, output.options().offline());
    if (negated) {
      flush();
      output.change(new RouteChange(Verb.DELETE, spec, 0, place));
    } else if (spec.route().attributes().distance() == NEVER_INSTALLED) {
      output
          .problems()
          .warn(place, "skipped: such a router never installs a route of distance 255");
    } else if (held != null && isSameMultipathRoute(held, spec.route())) {
      List<NextHop> nextHops = new ArrayList<>(held.attributes().nextHops());
      spec.route().attributes().nextHops().stream()
          .filter(hop -> !nextHops.contains(hop))
          .forEach(nextHops::add);
      held = new Route(held.prefix(), held.attributes().withNextHops(nextHops));
    } else {
      flush();
      held = spec.route();
      heldPlace = place;
    }
  }

  /** On those routers, routes that differ only in their next hop are one multipath route. */
  private static boolean isSameMultipathRoute(Route one, Route other) {
    RouteAttributes attributes = other.attributes();
    return one.prefix().equals(other.prefix())
        && !attributes.nextHops().isEmpty()
        && one.attributes().withNextHops(attributes.nextHops()).equals(attributes);
  }
}
