package dev.trieway.bench.forward;

import dev.trieway.bench.forward.Destinations.Sizes;
import dev.trieway.bench.report.Numbers;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Offer;
import dev.trieway.bench.traffic.Offer.Sideline;
import dev.trieway.bench.traffic.RateSearch;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.bench.traffic.Trial;
import dev.trieway.control.tools.Loopback;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.DoubleStream;

/**
 * The highest rate without loss, and loss and latency at half of it.
 *
 * @param lossPercent the loss that a trial of the search may have
 */
record RateCases(
    Session session, Destinations destinations, double lossPercent, int churnPerSecond) {
  private static final String QUIET = "Trieway, quiet";
  private static final String CHURNED = "Trieway, with churn";
  private static final int CHURNED_PREFIXES = 2000;
  private static final int ROUNDS_PER_SEARCH = 5;
  private static final int MOST_COLD_STARTS = 3;
  private static final int PREAMBLE_AND_GAP_BYTES = 20;
  private static final List<Double> PERCENTILES = List.of(50.0, 99.0, 99.9, 100.0);

  /** One frame size, with and without churn. */
  void rate(Rig.Builder builder, Sizes sizes, Scope scope, Result result) throws IOException {
    Traffic traffic = destinations.routed(sizes);
    Rig rig = builder.build(session, scope, result);
    InetSocketAddress fpm = Loopback.freeTcp();
    RunningRouter router = start(rig.config().fpm(fpm), scope);
    Churn churn =
        new Churn(
            scope.own(new FpmSender(fpm)),
            destinations.bystanders(CHURNED_PREFIXES),
            churnPerSecond);
    Generator generator = rig.generator();
    router.awaitRest();

    Samples ceiling =
        Race.run(
            List.of(Race.saturating(generator, traffic, turn())), null, session.pace(), result);
    Contender quiet = searching(QUIET, generator, traffic, ceiling.max(), Sideline.NONE);
    Contender churned = searching(CHURNED, generator, traffic, ceiling.max(), churn);
    int searches = Math.ceilDiv(session.pace().rounds(), ROUNDS_PER_SEARCH);
    Rounds found = session.pace().atMost(searches).alternate(List.of(quiet, churned));
    String allowed = lossPercent == 0 ? "no" : "at most " + Numbers.format(lossPercent) + "%";
    result.figure("Highest rate with " + allowed + " loss (RFC 2544)", "Mpps", found.all());
    double bitsOnWire = 8 * (traffic.meanFrameBytes() + PREAMBLE_AND_GAP_BYTES);
    result.score(
        found.of(quiet).times(bitsOnWire / 1e3).named("Highest rate, on a wire"), "Gb/s", null);
    if (found.all(1).stream().anyMatch(limited -> limited.max() > 0)) {
      result.note("A search ended because the generator could not keep a higher rate.");
    }

    Offer half = half(found.of(quiet).median(), result);
    Contender quietAtHalf = new Contender(QUIET, () -> columns(generator.offer(traffic, half)));
    Contender churnedAtHalf =
        new Contender(CHURNED, () -> columns(generator.offer(traffic, half.with(churn))));
    Rounds rounds = session.pace().alternate(List.of(quietAtHalf, churnedAtHalf));
    churn.confirm(router);
    result.note("Churn is %,d route changes a second over FPM.".formatted(churnPerSecond));
    lossAndLatency(rounds, result);
    noLoss("Loss under churn", rounds.of(churnedAtHalf), rounds.of(quietAtHalf), result);
  }

  /**
   * Traffic from the moment of {@code ready}: one IPv4 flow, then a switch to what it has not seen.
   * The same two again, once it has carried both at full speed, are the quiet runs.
   */
  void warmUp(Rig.Builder builder, Scope scope, Result result) throws IOException {
    List<Traffic> phases = List.of(destinations.oneFlow(), destinations.mixed());
    Offer half;
    // This router finds the rate, and the generator's own code is compiled along the way.
    try (Scope first = scope.inner()) {
      Rig rig = builder.build(session, first, result);
      start(rig.config(), first).awaitRest();
      double ceiling = warm(rig.generator(), phases);
      Contender search =
          searching(QUIET, rig.generator(), phases.getLast(), ceiling, Sideline.NONE);
      half = half(search.turn().take()[0], result);
      offerEach(rig.generator(), phases, half);
    }
    Contender coldStart =
        new Contender("Trieway", () -> coldStart(builder, phases, half, scope, result));
    Rounds rounds = session.pace().atMost(MOST_COLD_STARTS).alternate(List.of(coldStart));

    List<String> names = List.of("at start-up", "at the switch", "one flow, warm", "mixed, warm");
    List<Samples> losses = new ArrayList<>();
    List<Samples> worst = new ArrayList<>();
    for (int phase = 0; phase < names.size(); phase++) {
      losses.add(rounds.of(coldStart, 2 * phase).named("Trieway, " + names.get(phase)));
      worst.add(rounds.of(coldStart, 2 * phase + 1).named("Trieway, " + names.get(phase)));
    }
    result.figure("Loss at half the highest rate", "per million", losses);
    result.figure("Worst latency", "us", worst);
    noLoss("Loss at start-up", losses.get(0), losses.get(2), result);
    noLoss("Loss at the switch", losses.get(1), losses.get(3), result);
  }

  /** Gives loss and worst latency for each phase when cold, then for each when warm. */
  private double[] coldStart(
      Rig.Builder builder, List<Traffic> phases, Offer half, Scope outer, Result result)
      throws IOException {
    try (Scope scope = outer.inner()) {
      Rig rig = builder.build(session, scope, result);
      start(rig.config(), scope);
      List<Trial> trials = offerEach(rig.generator(), phases, half);
      warm(rig.generator(), phases);
      trials.addAll(offerEach(rig.generator(), phases, half));
      return trials.stream()
          .flatMapToDouble(trial -> DoubleStream.of(trial.lostPerMillion(), trial.latencyUs(100)))
          .toArray();
    }
  }

  private static List<Trial> offerEach(Generator generator, List<Traffic> phases, Offer offer)
      throws IOException {
    List<Trial> trials = new ArrayList<>();
    for (Traffic phase : phases) {
      trials.add(generator.offer(phase, offer));
    }
    return trials;
  }

  /** Gives the full rate of the last phase. */
  private double warm(Generator generator, List<Traffic> phases) throws IOException {
    double mpps = 0;
    for (int i = 0; i < 2 * phases.size(); i++) {
      mpps = generator.saturate(phases.get(i % phases.size()), turn()).mpps();
    }
    return mpps;
  }

  private Contender searching(
      String name, Generator generator, Traffic traffic, double ceilingMpps, Sideline sideline) {
    return new Contender(
        name,
        () -> {
          RateSearch.Found found =
              RateSearch.below(
                  ceilingMpps * 1e6,
                  lossPercent,
                  rate -> generator.offer(traffic, new Offer(rate, turn(), false, sideline)));
          return new double[] {found.mpps(), found.generatorLimited() ? 1 : 0};
        });
  }

  private Offer half(double highestMpps, Result result) throws IOException {
    if (highestMpps == 0) {
      throw new IOException("every rate lost packets; on a busy machine, allow some with --loss");
    }
    result.note(
        "Loss and latency are taken at %s Mpps, and latency from the time a packet was due."
            .formatted(Numbers.format(highestMpps / 2)));
    return Offer.timed(highestMpps * 1e6 / 2, turn());
  }

  /** The loss, then the latency at each percentile. */
  private static double[] columns(Trial trial) {
    return DoubleStream.concat(
            DoubleStream.of(trial.lostPerMillion()),
            PERCENTILES.stream().mapToDouble(trial::latencyUs))
        .toArray();
  }

  private static void lossAndLatency(Rounds rounds, Result result) {
    result.figure("Loss at half the highest rate", "per million", rounds.all());
    List<Samples> latencies = new ArrayList<>();
    for (int i = 0; i < PERCENTILES.size(); i++) {
      String label = PERCENTILES.get(i) == 100 ? "worst" : Numbers.format(PERCENTILES.get(i)) + "%";
      rounds.all(1 + i).forEach(side -> latencies.add(side.named(side.name() + ", " + label)));
    }
    result.figure("Latency at half the highest rate", "us", latencies);
  }

  private static void noLoss(String name, Samples loss, Samples quiet, Result result)
      throws IOException {
    noLoss(name, loss, quiet, Placement.find().leavesRouterASpare(), result);
  }

  /** The loss itself is judged, since a difference is zero too when both sides lose everything. */
  static void noLoss(String name, Samples loss, Samples quiet, boolean spareCpu, Result result) {
    result.score(loss.named(name), "per million", spareCpu ? Target.atMost(0) : null);
    if (quiet.median() > 0) {
      result.note(
          "Quiet runs lost packets too, so the machine may be too busy to show a loss of zero.");
    }
  }

  private static RunningRouter start(RouterConfig config, Scope scope) throws IOException {
    return scope.own(RunningRouter.start(Placement.find().onOtherCpus(), config));
  }

  private Duration turn() {
    return session.pace().turn();
  }
}
