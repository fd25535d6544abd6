package dev.trieway.config.file.text;

import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.UnsupportedRouteException;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * What the rows of Linux's {@code route -n} and {@code netstat -rn} say beyond their columns'
 * names.
 *
 * <pre>
 * flag !             a route that rejects
 * flag ! metric -1   no route: the end of an IPv6 table that has no default
 * flag n             no next hop: an IPv6 address of the host
 * interface *        a blackhole
 * </pre>
 */
final class KernelRows {
  private static final String SEVERAL_TABLES =
      "'route -6' lists all tables as one, and another seems to start here; use 'ip -6 route'";

  /** How far the listing of an IPv6 table has come. Its ::/0 stands last. */
  private enum Stage {
    START,
    ROUTES,
    DEFAULT,
    END
  }

  private final Problems problems;
  private Stage stage = Stage.START;

  KernelRows(Problems problems) {
    this.problems = problems;
  }

  /** {@return the row in the words of the grammar, or null if it is no route} */
  @Nullable List<String> words(
      String prefix, String gateway, String flags, String metric, String port, Place place) {
    boolean rejects = flags.contains("!");
    boolean isEnd =
        rejects
            && prefix.equals("::/0")
            && RouteGrammar.unsignedMetric(metric).equals("4294967295");
    boolean local = !rejects && prefix.contains(":") && flags.contains("n");
    if (prefix.equals("::/0")) {
      stage = stage == Stage.START ? stage : isEnd ? Stage.END : Stage.DEFAULT;
    } else if (prefix.contains(":") && !local && !inEveryLocalTable(prefix, port)) {
      checkOneTable(place);
    }
    if (isEnd) {
      return null;
    }
    String unsignedMetric = metric.isEmpty() ? "0" : RouteGrammar.unsignedMetric(metric);
    if (rejects || port.equals("*")) {
      return List.of(rejects ? "unreachable" : "blackhole", prefix, "metric", unsignedMetric);
    }
    if (List.of("", "*", "0.0.0.0", "::", "[::]").contains(gateway)) {
      if (flags.contains("G")) {
        throw new UnsupportedRouteException("routes whose gateway only 'ip route' shows");
      }
      return List.of(local ? "local" : "unicast", prefix, "dev", port, "metric", unsignedMetric);
    }
    if (!RouteGrammar.looksLikeAddress(gateway)) {
      throw new IllegalArgumentException(
          "the gateway " + Terminal.quote(gateway) + " is a name; use 'route -n' or 'ip route'");
    }
    return port.isEmpty()
        ? List.of(prefix, "via", gateway, "metric", unsignedMetric)
        : List.of(prefix, "via", gateway, "dev", port, "metric", unsignedMetric);
  }

  private static boolean inEveryLocalTable(String prefix, String port) {
    return prefix.toLowerCase(Locale.ROOT).startsWith("ff")
        || (prefix.endsWith("/128") && port.equals("lo"));
  }

  private void checkOneTable(Place place) {
    Stage before = stage;
    stage = Stage.ROUTES;
    if (before == Stage.END) {
      problems.error(place, SEVERAL_TABLES);
    } else if (before == Stage.DEFAULT) {
      // Someone may have sorted the rows, or added one.
      problems.warn(place, SEVERAL_TABLES);
    }
  }
}
