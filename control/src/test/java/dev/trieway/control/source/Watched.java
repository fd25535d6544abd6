package dev.trieway.control.source;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import java.util.List;

/** One source of a running router, as the commands show it. */
record Watched(RouterProcess router, String source) {
  JsonObject stats() {
    return router
        .run("stats --json")
        .json()
        .getAsJsonObject()
        .getAsJsonArray("sources")
        .asList()
        .stream()
        .map(JsonElement::getAsJsonObject)
        .filter(each -> each.get("name").getAsString().equals(source))
        .findAny()
        .orElseThrow();
  }

  long count(String field) {
    return stats().get(field).getAsLong();
  }

  void await(String field, Object value) {
    Trieway.await(
        source + " to have " + field + " = " + value,
        () -> stats().get(field).getAsString().equals(value.toString()));
  }

  /** The source's routes in all tables. */
  List<String> routes() {
    return router.run("route show table all source " + source).ok().lines().toList();
  }

  void awaitRoute(String start) {
    Trieway.await(start, () -> routes().stream().anyMatch(route -> route.startsWith(start)));
  }
}
