package dev.trieway.control.source;

import dev.trieway.control.base.Log;
import dev.trieway.control.routing.Source;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a source has refused. The first few routes of each kind are logged, once. Any thread may
 * call.
 */
final class Refusals {
  private static final int MOST_LOGGED = 10;

  private final Source source;
  private final Map<Refusal, Set<String>> logged = new EnumMap<>(Refusal.class);
  private final Map<Refusal, Long> counts = new EnumMap<>(Refusal.class);
  private final Map<Refusal, Long> beforeRecount = new EnumMap<>(Refusal.class);
  private @Nullable String latest;

  Refusals(Source source) {
    this.source = source;
  }

  synchronized void count(Refusal refusal, Object what) {
    latest = what + ": " + refusal.cause;
    counts.merge(refusal, 1L, Long::sum);
    Set<String> named = logged.computeIfAbsent(refusal, _ -> new HashSet<>());
    if (named.size() < MOST_LOGGED && named.add(latest)) {
      Log.warn(source + ": refused " + latest + "; `trieway stats` counts any more like it");
    }
  }

  /** Starts a dump, whose refusals are the old ones again, as far as their number goes. */
  synchronized void recount() {
    counts.forEach((refusal, count) -> beforeRecount.merge(refusal, count, Math::max));
    counts.clear();
  }

  /** Ends a dump. Later refusals add to the greater of the two counts. */
  synchronized void endRecount() {
    beforeRecount.forEach((refusal, count) -> counts.merge(refusal, count, Math::max));
  }

  synchronized Map<String, Long> byReason() {
    Map<String, Long> all = new LinkedHashMap<>();
    for (Refusal refusal : Refusal.values()) {
      long count =
          Math.max(counts.getOrDefault(refusal, 0L), beforeRecount.getOrDefault(refusal, 0L));
      if (count > 0) {
        all.put(refusal.toString(), count);
      }
    }
    return all;
  }

  synchronized @Nullable String latest() {
    return latest;
  }
}
