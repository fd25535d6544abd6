package dev.trieway.control.source;

import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Cancellable;
import dev.trieway.control.base.Log;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Tells whether a daemon has sent its whole table, which no daemon announces. A table counts as
 * loaded once it has routes to more than the connected networks and has stopped growing, and for as
 * long as it has such routes. It checks on the control thread, and any thread may ask.
 */
final class InitialSync implements AutoCloseable {
  private static final Duration CHECK_PERIOD = Duration.ofMillis(250);

  /** Longer than the pauses of one second that zebra makes in a replay. */
  private static final long LEAST_QUIET_NS = Duration.ofMillis(1500).toNanos();

  /** A table that came slowly must be quiet for as long as it has grown, up to this. */
  private static final long MOST_QUIET_NS = Duration.ofSeconds(10).toNanos();

  /** Growth by less than one route in this many is BGP's ordinary churn, and counts as quiet. */
  private static final int CHURN = 1000;

  private final RouteSource source;
  private final ChangeQueue feed;
  private final LongSupplier leastRoutes;
  private final long waitEndNs;
  private final Cancellable timer;
  private volatile boolean loaded;
  private long routesAtGrowth;
  private long firstGrowthNs;
  private long lastGrowthNs;

  /** The answer of {@link #leastRoutes}, from when the table was last found quiet. */
  private @Nullable CompletableFuture<Long> expected;

  /** {@code leastRoutes} tells how many routes are known to be due. It may take seconds. */
  InitialSync(RouteSource source, Duration startWait, LongSupplier leastRoutes) {
    this.source = source;
    this.leastRoutes = leastRoutes;
    feed = source.feed();
    waitEndNs = feed.loop.nowNs() + startWait.toNanos();
    timer = feed.loop.every(CHECK_PERIOD, this::check);
  }

  boolean isLoaded() {
    return loaded;
  }

  /** {@return whether the table is missing, and {@code start_wait} has not passed} */
  boolean isAwaited() {
    return !loaded && feed.loop.nowNs() - waitEndNs < 0;
  }

  @Override
  public void close() {
    timer.cancel();
  }

  private void check() {
    long routes = feed.routing.counts(feed.source).routes();
    long nowNs = feed.loop.nowNs();
    if (loaded) {
      loaded =
          routes == routesAtGrowth || feed.routing.queries().leadsBeyondLinks(feed.source, true);
      routesAtGrowth = loaded ? routes : 0;
    } else if (routes - routesAtGrowth > routesAtGrowth / CHURN) {
      firstGrowthNs = routesAtGrowth == 0 ? nowNs : firstGrowthNs;
      lastGrowthNs = nowNs;
      routesAtGrowth = routes;
      expected = null;
    } else if (nowNs - lastGrowthNs
            >= Math.clamp(lastGrowthNs - firstGrowthNs, LEAST_QUIET_NS, MOST_QUIET_NS)
        && source.isConnected()
        && feed.routing.queries().leadsBeyondLinks(feed.source, !isAwaited())) {
      compareWithDaemon(routes);
    }
  }

  /** A daemon that has stalled is quiet too. */
  private void compareWithDaemon(long routes) {
    if (expected == null) {
      expected =
          CompletableFuture.supplyAsync(
              leastRoutes::getAsLong,
              task -> Thread.ofPlatform().daemon().name("trieway-count").start(task));
    } else if (expected.isDone()) {
      long refused = feed.refusals.byReason().values().stream().mapToLong(Long::longValue).sum();
      loaded = routes + refused >= expected.join();
      expected = null;
      // The next count is due after another quiet spell.
      lastGrowthNs = feed.loop.nowNs();
      if (loaded) {
        Log.info(feed.source + ": its table is in, with " + Amounts.counted(routes, "route"));
      }
    }
  }
}
