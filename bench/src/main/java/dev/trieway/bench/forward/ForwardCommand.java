package dev.trieway.bench.forward;

import dev.trieway.bench.forward.Destinations.Sizes;
import dev.trieway.bench.kernel.KernelCases;
import dev.trieway.bench.kernel.KernelFilterCases;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Suite;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.control.base.Failure;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code trieway bench forward}: its options and its cases. */
@Command(name = "forward", description = "Drive a real router with traffic, and check each packet.")
public final class ForwardCommand extends Suite {
  @Option(
      names = "--loss",
      paramLabel = "PERCENT",
      description = "The loss that the search for the highest rate allows. Default: none.")
  private double lossPercent;

  @Option(
      names = "--churn",
      paramLabel = "N",
      description = "Route changes a second, in the runs with churn. Default: ${DEFAULT-VALUE}.")
  private int churnPerSecond = 1000;

  @Option(
      names = "--against",
      paramLabel = "TRIEWAY",
      description = "Another release's trieway command, to race in memif-routed and kernel-veth.")
  private @Nullable Path other;

  public ForwardCommand() {
    super(5, 0.4);
  }

  @Override
  protected List<Case> cases(Session session) {
    if (!(lossPercent >= 0 && lossPercent <= 100)) {
      throw Failure.badInput("--loss must be from 0 to 100");
    }
    if (churnPerSecond < 100
        || churnPerSecond > 100_000
        || churnPerSecond % Churn.BURSTS_PER_SECOND != 0) {
      throw Failure.badInput("--churn must be a multiple of 100, from 100 to 100000");
    }
    Destinations destinations = new Destinations(session);
    PeerCases peers = new PeerCases(session, destinations);
    RateCases rates = new RateCases(session, destinations, lossPercent, churnPerSecond);
    List<Case> cases = new ArrayList<>();
    cases.add(
        new Case(
            "memif-testpmd",
            "64-byte frames over memif, driven by testpmd",
            peers::drivenByTestpmd));
    cases.add(
        new Case(
            "memif-routed",
            "64-byte frames over memif, to the whole table",
            (scope, result) -> peers.drivenByUs(other, scope, result)));
    cases.addAll(ownHarness("memif", Rig::memif, true, AllocationCase.NOTHING, rates));
    cases.add(
        new Case("udp-relay", "64-byte frames over udp, against a C relay", peers::againstRelay));
    cases.addAll(ownHarness("udp", Rig::udp, false, null, rates));
    cases.addAll(new KernelCases(session, other).all());
    cases.addAll(new FilterCases(session, destinations).all());
    cases.addAll(new KernelFilterCases(session).all());
    cases.addAll(overVeth(session));
    return cases;
  }

  /** With {@code all}, the larger frames and the warm-up run by default too. */
  private static List<Case> ownHarness(
      String type, Rig.Builder builder, boolean all, @Nullable Target allocation, RateCases rates) {
    List<Case> cases = new ArrayList<>();
    for (Sizes sizes : Sizes.ALL) {
      String frames = sizes.cycle().size() == 1 ? sizes.name() + "-byte frames" : "IMIX";
      cases.add(
          new Case(
              type + "-" + sizes.name(),
              "Rate, loss and latency of " + frames + " over " + type,
              all || sizes.equals(Sizes.SMALLEST),
              (scope, result) -> rates.rate(builder, sizes, scope, result)));
    }
    cases.add(
        new Case(
            type + "-warm-up",
            "The first packets, and a switch to IPv6, misses and TTL 1, over " + type,
            all,
            (scope, result) -> rates.warmUp(builder, scope, result)));
    cases.add(
        new Case(
            type + "-allocation",
            "Allocation while forwarding over " + type,
            (scope, result) -> {
              Traffic traffic = rates.destinations().routed(Sizes.SMALLEST);
              Rig rig = builder.build(rates.session(), scope, result);
              RunningRouter router =
                  scope.own(
                      RunningRouter.startMetered(Placement.find().onOtherCpus(), rig.config()));
              AllocationCase.run(
                  router, rig.generator(), traffic, allocation, rates.session().pace(), result);
            }));
    return cases;
  }

  private static List<Case> overVeth(Session session) {
    VethCases veth = new VethCases(session);
    List<Case> cases = new ArrayList<>();
    for (String type : List.of("packet", "xdp")) {
      cases.add(
          new Case(
              type + "-veth",
              "64-byte frames over veth and " + type + " ports",
              (scope, result) -> veth.race(type, scope, result)));
      cases.add(
          new Case(
              type + "-allocation",
              "Allocation while forwarding over " + type,
              type.equals("packet"),
              (scope, result) -> veth.allocation(type, scope, result)));
    }
    cases.add(
        new Case(
            "failover-link",
            "Failover under traffic when a link goes down",
            (scope, result) ->
                new FailoverCases(session, FailoverCases.Cover.BACKUP, scope, result).linkDown()));
    cases.add(
        new Case(
            "failover-second",
            "The same, to a second route of the prefix",
            (scope, result) ->
                new FailoverCases(session, FailoverCases.Cover.SECOND_ROUTE, scope, result)
                    .linkDown()));
    cases.add(
        new Case(
            "failover-default",
            "The same, to a default route",
            (scope, result) ->
                new FailoverCases(session, FailoverCases.Cover.DEFAULT, scope, result).linkDown()));
    cases.add(
        new Case(
            "failover-lists",
            "The same, with 100,000 path lists in each family",
            false,
            (scope, result) ->
                new FailoverCases(
                        session, FailoverCases.Cover.DEFAULT_BEHIND_MANY_LISTS, scope, result)
                    .linkDown()));
    cases.add(
        new Case(
            "failover-busy",
            "The same, during a batch, a flush, a reload and a verify of the whole table",
            false,
            (scope, result) ->
                new FailoverCases(session, FailoverCases.Cover.DEFAULT, scope, result)
                    .linkDownWhileBusy()));
    cases.add(
        new Case(
            "failover-programs",
            "The same, while 200 xdp ports get new programs",
            false,
            (scope, result) ->
                new FailoverCases(
                        session, FailoverCases.Cover.DEFAULT_AMONG_XDP_PORTS, scope, result)
                    .linkDownWhileLoading()));
    cases.add(
        new Case(
            "failover-gateway",
            "Failover under traffic when a gateway falls silent",
            (scope, result) ->
                new FailoverCases(session, FailoverCases.Cover.BACKUP, scope, result)
                    .silentGateway()));
    return cases;
  }
}
