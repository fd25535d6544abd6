package dev.trieway.control.source;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Cancellable;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.nexthop.GroupId;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/**
 * Keeps the routes of a lost FPM connection forwarding, and sweeps those that the next does not
 * send again. Zebra replays only the main table and those of VRFs, so the others are never swept.
 * Control thread only.
 */
final class HoldTimer {
  /** Longer than the pauses of one second that zebra makes in a replay. */
  private static final Duration REPLAY_PAUSE = Duration.ofMillis(1500);

  private final ControlLoop loop;
  private final Routing routing;
  private Duration holdTime = Duration.ZERO;
  private Cancellable pending = () -> {};
  private int lastLostSession;

  HoldTimer(ControlLoop loop, Routing routing) {
    this.loop = loop;
    this.routing = routing;
  }

  void setHoldTime(Duration holdTime) {
    boolean changed = !holdTime.equals(this.holdTime);
    this.holdTime = holdTime;
    if (changed) {
      restart();
    }
  }

  /** Every route of those tables is now stale, and the hold time starts. */
  void lost(int session, Set<Integer> vrfTables) {
    lastLostSession = session;
    routing.markStale(Source.FPM, table -> table == TableIds.MAIN || vrfTables.contains(table));
    restart();
  }

  /** Starts the hold time anew, and stops a sweep that is under way. */
  void restart() {
    cancel();
    Duration watched = holdTime.compareTo(REPLAY_PAUSE) < 0 ? holdTime : REPLAY_PAUSE;
    pending = loop.after(holdTime.minus(watched), () -> sweepOnceQuiet(watched));
  }

  void cancel() {
    pending.cancel();
  }

  /**
   * A replay has no end marker, so the sweep waits while the number of stale routes still falls.
   */
  private void sweepOnceQuiet(Duration watched) {
    long before = stale();
    pending =
        loop.after(
            watched,
            () -> {
              if (stale() < before) {
                sweepOnceQuiet(REPLAY_PAUSE);
              } else {
                sweep(before);
              }
            });
  }

  private void sweep(long stale) {
    CompletableFuture<Boolean> job =
        loop.inSlices(() -> {
          if (!routing.sweep(Source.FPM)) {
            return false;
          }
          Set<GroupId> named = routing.namedGroups();
          routing
              .nextHops()
              .removeGroups(group -> isOfLostSession(group) && !named.contains(group));
          if (stale > 0) {
            Log.info("fpm: swept " + Amounts.counted(stale, "stale route"));
          }
          return true;
        });
    pending = () -> job.cancel(false);
  }

  private boolean isOfLostSession(GroupId group) {
    return group.source().equals(Source.FPM.toString()) && group.sender() <= lastLostSession;
  }

  private long stale() {
    return routing.counts(Source.FPM).stale();
  }
}
