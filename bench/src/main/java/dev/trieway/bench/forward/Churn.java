package dev.trieway.bench.forward;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.traffic.Offer;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/** Announces some prefixes over FPM, withdraws them, and starts over, a few every 10 ms. */
final class Churn implements Offer.Sideline {
  static final int BURSTS_PER_SECOND = 100;

  private static final long INTERVAL_NS = 1_000_000_000 / BURSTS_PER_SECOND;

  private final FpmSender sender;
  private final ByteBuffer frames;
  private final int[] starts;
  private final int prefixCount;
  private final int burst;
  private int next;
  private long sentNs = System.nanoTime();

  Churn(FpmSender sender, List<Prefix> prefixes, int perSecond) {
    this.sender = sender;
    prefixCount = prefixes.size();
    burst = perSecond / BURSTS_PER_SECOND;
    frames = ByteBuffer.allocateDirect(2 * prefixCount * FpmSender.MOST_FRAME_BYTES);
    starts = new int[2 * prefixCount + 1];
    for (int i = 0; i < 2 * prefixCount; i++) {
      int index = i % prefixCount;
      var gateway = Addresses.gateway(Family.IPV4, 0, index % Routes.NEXT_HOPS);
      FpmSender.encode(frames, prefixes.get(index), gateway, i < prefixCount);
      starts[i + 1] = frames.position();
    }
  }

  @Override
  public void tick(long nowNs) throws IOException {
    if (nowNs - sentNs >= INTERVAL_NS) {
      sentNs = nowNs;
      sendBurst();
    }
  }

  /** Throws unless the router comes to hold as many routes as are announced. */
  void confirm(RunningRouter router) throws IOException {
    router.awaitRoutes("fpm", finish());
  }

  /**
   * Gives the number of routes announced, after moving on from none or all. A router that ignored
   * the announcements or the withdrawals would hold those numbers too.
   */
  int finish() throws IOException {
    if (next % prefixCount == 0) {
      sendBurst();
    }
    return Math.min(next, 2 * prefixCount - next);
  }

  private void sendBurst() throws IOException {
    int end = Math.min(next + burst, 2 * prefixCount);
    sender.send(frames.slice(starts[next], starts[end] - starts[next]));
    next = end % (2 * prefixCount);
  }
}
