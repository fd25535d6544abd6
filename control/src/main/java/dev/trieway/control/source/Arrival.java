package dev.trieway.control.source;

import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * Tells when a source's table is in, after a start. No daemon says so. A table counts as in once it
 * has routes beyond the links and has stopped growing, or when the wait is over. Control thread
 * only.
 */
final class Arrival {
  /** Longer than the pauses of one second that zebra makes in a replay. */
  static final Duration LOOK = Duration.ofMillis(1500);

  /** BGP's ordinary churn adds less than one route in so many between two looks. */
  private static final int CHURN = 1000;

  private final ControlLoop loop;
  private final Routing routing;
  private final Source source;
  private final CompletableFuture<Boolean> in = new CompletableFuture<>();

  private Arrival(ControlLoop loop, Routing routing, Source source) {
    this.loop = loop;
    this.routing = routing;
    this.source = source;
  }

  /** {@return a future that completes when the table is in, or with false when the wait is over} */
  static CompletableFuture<Boolean> of(
      ControlLoop loop, Routing routing, Source source, Duration wait) {
    Arrival arrival = new Arrival(loop, routing, source);
    loop.execute(() -> arrival.look(0));
    loop.after(
        wait,
        () -> {
          if (arrival.in.complete(false)) {
            Log.warn(source + ": its table is not in after start_wait; going on without it");
          }
        });
    return arrival.in;
  }

  private void look(long before) {
    long routes = routing.counts(source).routes();
    if (routes - before <= before / CHURN && routing.queries().leadsBeyondLinks(source)) {
      if (in.complete(true)) {
        Log.info(source + ": its table is in, with " + Amounts.counted(routes, "route"));
      }
    } else if (!in.isDone()) {
      loop.after(LOOK, () -> look(routes));
    }
  }
}
