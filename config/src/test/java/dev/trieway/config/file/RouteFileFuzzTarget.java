package dev.trieway.config.file;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteGrammar;

/** For Jazzer: any bytes give routes that read back as printed, and messages safe to show. */
public final class RouteFileFuzzTarget {
  private RouteFileFuzzTarget() {}

  public static void fuzzerTestOneInput(byte[] bytes) {
    Loaded loaded = Loaded.bytes(bytes);
    for (Route route : loaded.routes()) {
      if (!RouteGrammar.parse(route.toString()).equals(route)) {
        throw new AssertionError("does not read back: " + route);
      }
    }
    for (String line : loaded.problems().lines()) {
      if (line.chars().anyMatch(Character::isISOControl)) {
        throw new AssertionError("a message has a control character");
      }
    }
  }
}
