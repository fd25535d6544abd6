package dev.trieway.config.route;

import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.PrintedRoute.Preference;
import dev.trieway.config.route.RouteSpec.Part;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One pass over the words of one route. {@link RouteGrammar} has the grammar. */
final class RouteParser {
  private final List<String> words;
  private final boolean keepSpelling;
  private int at;

  private final Set<Part> given = EnumSet.noneOf(Part.class);
  private final NextHopBuilder single = new NextHopBuilder();
  private final List<NextHopBuilder> multipath = new ArrayList<>();
  private @Nullable NextHopBuilder backup;
  private NextHopBuilder hop = single;
  private RouteAttributes attributes = RouteAttributes.BARE;
  private Preference preference = Preference.UNSTATED;
  private long mtu;
  private boolean familyIsUnknown;
  private boolean hasNextHopId;
  private boolean isPrinted;

  RouteParser(List<String> words, boolean keepSpelling) {
    words.forEach(TextInput::checkDecoded);
    this.words = words;
    this.keepSpelling = keepSpelling;
  }

  RouteSpec route(@Nullable Family family) {
    String destination = value("a route", "a prefix or 'default'");
    if (Keywords.fold(destination).equals("to")) {
      destination = value("'to'", "a prefix or 'default'");
    }
    if (takeType(destination)) {
      destination = value("'" + destination + "'", "a prefix or 'default'");
    }
    Prefix prefix =
        Keywords.fold(destination).equals("default") ? null : AddressParser.prefix(destination);
    bareTarget();
    while (at < words.size()) {
      keyword(words.get(at++));
    }
    if (prefix == null) {
      Family shown = family != null ? family : familyOfDefault();
      familyIsUnknown = shown == null;
      prefix = Prefix.all(shown == null ? Family.IPV4 : shown);
    }
    return new RouteSpec(new Route(prefix, finish()), given);
  }

  PrintedRoute printed() {
    isPrinted = true;
    Route route = route(null).route();
    return new PrintedRoute(route, preference, familyIsUnknown);
  }

  NextHop nextHop() {
    bareGateway();
    while (at < words.size()) {
      String word = words.get(at++);
      if (!nextHopKeyword(Keywords.fold(word))) {
        throw new IllegalArgumentException(
            "a next hop is 'via GATEWAY', 'dev PORT' or both, and has no " + Terminal.quote(word));
      }
    }
    return single.build();
  }

  /** The word after the prefix may be a gateway, a route type or a label, with no keyword. */
  private void bareTarget() {
    if (at == words.size() || bareGateway()) {
      return;
    }
    String word = words.get(at);
    if (Keywords.TYPES_AS_TARGET.contains(Keywords.fold(word))) {
      takeType(words.get(at++));
      return;
    }
    boolean isLabel =
        at + 1 == words.size()
            ? !Keywords.NEVER_LABELS.contains(word)
            : !Keywords.isKeyword(word) && Keywords.isKeyword(words.get(at + 1));
    if (isLabel && !given.contains(Part.TYPE)) {
      attributes = attributes.withLabel(words.get(at++));
    }
  }

  private boolean bareGateway() {
    boolean found = at < words.size() && RouteGrammar.looksLikeAddress(words.get(at));
    if (found) {
      hop.gateway(words.get(at++), null, keepSpelling);
    }
    return found;
  }

  private boolean takeType(String word) {
    RouteType type = Keywords.type(word);
    if (type != null) {
      once(Part.TYPE, "the route type");
      attributes = attributes.withType(type);
    }
    return type != null;
  }

  private void keyword(String word) {
    String key = Keywords.fold(word);
    if (nextHopKeyword(key) || selectionKeyword(key) || Keywords.SKIPPED_FLAGS.contains(key)) {
      return;
    }
    switch (key) {
      case "nexthop" -> {
        hop = new NextHopBuilder();
        multipath.add(hop);
        bareGateway();
      }
      case "backup" -> {
        if (backup != null) {
          throw new IllegalArgumentException("a route has one backup at most");
        }
        hop = new NextHopBuilder();
        backup = hop;
        bareGateway();
      }
      case "label" -> attributes = attributes.withLabel(valueOf(key));
      case "proto", "protocol" -> {
        if (valueOf(key).equals("connected") && attributes.type() == RouteType.UNICAST) {
          attributes = attributes.withType(RouteType.CONNECTED);
        }
      }
      case "mtu" -> {
        String value = valueOf(key);
        mtu = RouteNumbers.parse(key, value.equals("lock") ? valueOf(key) : value, 0, 0xffff_ffffL);
      }
      case "pref" -> preference = Preference.of(valueOf(key));
      case "nhid" -> hasNextHopId = RouteNumbers.parse(key, valueOf(key), 0, 0xffff_ffffL) != 0;
      case "from" -> {
        if (!List.of("all", "default", "::/0", "0.0.0.0/0").contains(valueOf(key))) {
          throw new UnsupportedRouteException("source-specific routes ('from')");
        }
      }
      case "encap" -> throw new UnsupportedRouteException("MPLS and tunnel routes ('encap')");
      default -> skip(word, key);
    }
  }

  private boolean nextHopKeyword(String key) {
    switch (key) {
      case "via" -> {
        String gateway = value("'via'", "a gateway's address");
        Family family =
            switch (Keywords.fold(gateway)) {
              case "inet" -> Family.IPV4;
              case "inet6" -> Family.IPV6;
              default -> null;
            };
        hop.gateway(family == null ? gateway : valueOf(gateway), family, keepSpelling);
      }
      case "dev" -> hop.dev(value("'dev'", "a port's name"));
      case "weight" -> hop.weight(valueOf(key));
      case "onlink" -> hop.onlink();
      default -> {
        return false;
      }
    }
    return true;
  }

  private boolean selectionKeyword(String key) {
    switch (key) {
      case "tos", "dsfield" -> {
        once(Part.TOS, "tos");
        attributes = attributes.withTos(RouteNumbers.tos(valueOf(key)));
      }
      case "dscp" -> {
        once(Part.TOS, "tos");
        attributes = attributes.withTos((int) RouteNumbers.parse(key, valueOf(key), 0, 63) << 2);
      }
      case "metric", "priority", "preference" -> {
        once(Part.METRIC, "the metric");
        attributes =
            attributes.withMetric(
                RouteNumbers.parse(
                    key,
                    isPrinted ? RouteGrammar.unsignedMetric(valueOf(key)) : valueOf(key),
                    0,
                    RouteAttributes.MAX_METRIC));
      }
      case "distance" -> {
        if (attributes.distance() != RouteAttributes.SOURCE_DISTANCE) {
          throw new IllegalArgumentException("the distance is given twice");
        }
        attributes = attributes.withDistance((int) RouteNumbers.parse(key, valueOf(key), 0, 255));
      }
      case "table" -> {
        once(Part.TABLE, "the table");
        attributes = attributes.withTable(TableIds.parse(valueOf(key)));
      }
      default -> {
        return false;
      }
    }
    return true;
  }

  private void skip(String word, String key) {
    if (!Keywords.SKIPPED_WITH_VALUE.contains(key)) {
      throw new IllegalArgumentException(
          "unknown word "
              + Terminal.quote(word)
              + " in a route"
              + Suggestions.hint(word, Keywords.MEANINGFUL));
    }
    if (valueOf(key).equals("lock")) {
      valueOf(key);
    }
  }

  private @Nullable Family familyOfDefault() {
    if (preference != Preference.UNSTATED) {
      return Family.IPV6;
    }
    List<NextHopBuilder> hops = new ArrayList<>(multipath);
    hops.add(single);
    if (backup != null) {
      hops.add(backup);
    }
    if (hops.stream().anyMatch(each -> each.impliedFamily() == Family.IPV4)) {
      return Family.IPV4;
    }
    // Only in IPv6 does Linux give a discard route a port of its own.
    boolean discardsByPort = attributes.type().discards() && single.isLoopback() && !hasNextHopId;
    return discardsByPort || hops.stream().anyMatch(each -> each.impliedFamily() == Family.IPV6)
        ? Family.IPV6
        : null;
  }

  private RouteAttributes finish() {
    if (!multipath.isEmpty() && !single.isEmpty()) {
      throw new IllegalArgumentException("with 'nexthop', every 'via' and 'dev' must follow one");
    }
    List<NextHop> hops =
        single.isEmpty()
            ? multipath.stream().map(NextHopBuilder::build).toList()
            : List.of(single.build());
    NextHop backupHop = backup == null ? null : backup.build();
    RouteType type = attributes.type();
    boolean hasGateway = hops.stream().anyMatch(each -> each.gateway() != null);
    if (type != RouteType.UNICAST && (hasGateway || backupHop != null)) {
      throw new IllegalArgumentException("a route of type " + type + " has no gateway or backup");
    }
    if (attributes.label() != null && (!hops.isEmpty() || type != RouteType.UNICAST)) {
      throw new IllegalArgumentException(
          "unknown word "
              + Terminal.quote(attributes.label())
              + " in a route; only a route with no next hop or type has a label");
    }
    if (type.discards()) {
      // Linux prints IPv6 discard routes with "dev lo".
      return attributes;
    }
    if (hops.isEmpty() && hasNextHopId) {
      throw new UnsupportedRouteException("routes with only the id of a next hop ('nhid')");
    }
    if (hops.isEmpty() && (backupHop != null || type == RouteType.CONNECTED)) {
      throw new IllegalArgumentException("the route needs 'via GATEWAY' or 'dev PORT' of its own");
    }
    return attributes
        .withNextHops(hops)
        .withBackup(backupHop)
        .withMtu(type == RouteType.LOCAL ? 0 : mtu);
  }

  private void once(Part part, String what) {
    if (!given.add(part)) {
      throw new IllegalArgumentException(what + " is given twice");
    }
  }

  private String valueOf(String key) {
    return value("'" + key + "'", "a value");
  }

  private String value(String owner, String what) {
    if (at == words.size()) {
      throw new IllegalArgumentException(owner + " needs " + what);
    }
    return words.get(at++);
  }
}
