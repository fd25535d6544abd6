package dev.trieway.control.tools.demo;

import java.util.ArrayList;
import java.util.List;

/** Sets of things that can become of a packet, as bits: one for each exit, then two for drops. */
final class Outcomes {
  /** The ports that the demo's routes lead to. */
  static final List<String> EXITS = List.of("north", "east", "south", "west");

  /** No route matches. As the state of a route: withdrawn. */
  static final int NO_ROUTE = 1 << EXITS.size();

  /** A blackhole, unreachable or prohibit route matches. */
  static final int DISCARD = NO_ROUTE << 1;

  static final int ANY_DROP = NO_ROUTE | DISCARD;

  private Outcomes() {}

  static int exit(int index) {
    return 1 << index;
  }

  static List<String> exits(int outcomes) {
    List<String> names = new ArrayList<>();
    for (int i = 0; i < EXITS.size(); i++) {
      if ((outcomes & exit(i)) != 0) {
        names.add(EXITS.get(i));
      }
    }
    return names;
  }

  /** {@return such as "north or a drop"} */
  static String describe(int outcomes) {
    List<String> names = exits(outcomes);
    if ((outcomes & ANY_DROP) != 0) {
      names.add("a drop");
    }
    return String.join(" or ", names);
  }
}
