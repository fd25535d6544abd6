package dev.trieway.bench.forward;

import dev.trieway.bench.forward.Destinations.Sizes;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.EdgeRules;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.traffic.Offer;
import dev.trieway.bench.traffic.Traffic;
import java.io.IOException;
import java.nio.channels.DatagramChannel;
import java.util.List;

/** What filters and samples cost the batch path, and how well it keeps a limit. */
record FilterCases(Session session, Destinations destinations) {
  private static final int LIMIT_PPS = 500_000;

  List<Case> all() {
    return List.of(
        new Case(
            "memif-filter",
            "64-byte frames over memif, with 20 rules, a large set and sFlow",
            this::race),
        new Case("memif-limit", "A rate limit over memif, at twice its rate", this::limit));
  }

  private void race(Scope scope, Result result) throws IOException {
    Traffic traffic = destinations.routed(Sizes.SMALLEST);
    Rig plain = Rig.memif(session, scope, result);
    start(plain, scope);
    Rig filtered = Rig.memif(session, scope, result);
    new EdgeRules(List.of(), scope).addSet(filtered.config().filter(EdgeRules.all()));
    DatagramChannel collector = EdgeRules.addCollector(filtered.config(), scope);
    RunningRouter router = start(filtered, scope);
    Race.run(
        List.of(
            saturating("Trieway, with them", filtered, traffic),
            saturating("Trieway, without", plain, traffic)),
        Target.atLeast(0.7),
        session.pace(),
        result);
    EdgeRules.confirm(router, collector, result);
    result.note(
        "The packets have one source, and destinations all over the table, which are looked up in the set too.");
  }

  private void limit(Scope scope, Result result) throws IOException {
    Traffic traffic = destinations.routed(Sizes.SMALLEST);
    Rig rig = Rig.memif(session, scope, result);
    rig.config().filter(List.of("limit " + LIMIT_PPS + "pps"));
    start(rig, scope);
    Offer offer =
        new Offer(
            2.0 * LIMIT_PPS, session.pace().turn().multipliedBy(5), false, Offer.Sideline.NONE);
    Contender side =
        new Contender(
            Rig.TRIEWAY,
            () ->
                new double[] {
                  100 * Math.abs(rig.generator().offer(traffic, offer).mpps() * 1e6 / LIMIT_PPS - 1)
                });
    side.turn().take();
    result.score(
        session.pace().alternate(List.of(side)).of(side).named("Distance from the limit"),
        "%",
        Target.atMost(5));
  }

  private Contender saturating(String name, Rig rig, Traffic traffic) {
    return new Contender(
        name, Race.saturating(rig.generator(), traffic, session.pace().turn()).turn());
  }

  private static RunningRouter start(Rig rig, Scope scope) throws IOException {
    RunningRouter router =
        scope.own(RunningRouter.start(Placement.find().onOneCpu(), rig.config()));
    router.awaitRest();
    return router;
  }
}
