package dev.trieway.control.source;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import java.util.List;

/** One source of a running router, as the commands show it. */
record Watched(RouterProcess router, String source) {
  JsonNode stats() {
    return router
        .run("stats --json")
        .json()
        .get("sources")
        .valueStream()
        .filter(each -> each.get("name").asText().equals(source))
        .findAny()
        .orElseThrow();
  }

  long count(String field) {
    return stats().get(field).asLong();
  }

  void await(String field, Object value) {
    Trieway.await(
        source + " to have " + field + " = " + value,
        () -> stats().get(field).asText().equals(value.toString()));
  }

  /** The source's routes in all tables. */
  List<String> routes() {
    return router.run("route show table all source " + source).ok().lines().toList();
  }

  void awaitRoute(String start) {
    Trieway.await(start, () -> routes().stream().anyMatch(route -> route.startsWith(start)));
  }
}
