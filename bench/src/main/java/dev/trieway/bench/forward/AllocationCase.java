package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Traffic;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the forwarding threads allocate on the heap, by the JVM's own count. */
final class AllocationCase {
  /** No object is under 16 bytes, so this is less than one object in a thousand packets. */
  static final Target NOTHING = Target.atMost(0.01);

  private AllocationCase() {}

  static void run(
      RunningRouter router,
      Generator generator,
      Traffic traffic,
      @Nullable Target target,
      Pace pace,
      Result result)
      throws IOException {
    Contender metered =
        new Contender(
            Rig.TRIEWAY,
            () -> {
              long before = router.allocatedBytes();
              long packets = generator.saturate(traffic, pace.turn()).arrivals().received();
              if (packets == 0) {
                throw new IOException("the router forwarded nothing in a round");
              }
              return new double[] {(double) (router.allocatedBytes() - before) / packets};
            });
    router.awaitRest();
    Rounds.alternate(List.of(metered), 2, pace.progress());
    result.score(
        pace.alternate(List.of(metered)).of(metered).named("Allocated"), "bytes a packet", target);
  }
}
