package dev.trieway.bench;

import static dev.trieway.bench.table.Keys.Kind.ROUTED;
import static dev.trieway.bench.table.Keys.Kind.UNIFORM;
import static dev.trieway.fib.Family.IPV4;
import static dev.trieway.fib.Family.IPV6;

import dev.trieway.bench.control.BanCase;
import dev.trieway.bench.control.TableLoadCase;
import dev.trieway.bench.fib.CommandCase;
import dev.trieway.bench.fib.LoadCase;
import dev.trieway.bench.fib.LookupCases;
import dev.trieway.bench.fib.UpdateCases;
import dev.trieway.bench.forward.FailoverCases;
import dev.trieway.bench.forward.MemifCases;
import dev.trieway.bench.forward.VethCases;
import dev.trieway.bench.kernel.FirewallCases;
import dev.trieway.bench.kernel.KernelFilterCases;
import dev.trieway.bench.kernel.KernelPathCase;
import dev.trieway.bench.kernel.RestartCase;
import dev.trieway.bench.kernel.SpreadCase;
import dev.trieway.bench.kernel.TcpCase;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Every benchmark, by the command that runs it. */
final class Cases {
  private Cases() {}

  static List<Case> fib(
      BenchSession session, int keyMegabytes, @Nullable Path release, @Nullable Path mrt) {
    LookupCases lookups = new LookupCases(session, keyMegabytes, release);
    UpdateCases updates = new UpdateCases(session, keyMegabytes, release);
    LoadCase load = new LoadCase(session);
    return List.of(
        new Case(
            "batch-ipv4-uniform",
            "IPv4 lookups in batches of 64, uniform keys",
            lookups.batch(IPV4, UNIFORM, 3)),
        new Case(
            "batch-ipv4-routed",
            "IPv4 lookups in batches of 64, routed keys",
            lookups.batch(IPV4, ROUTED, 1.4)),
        new Case(
            "batch-ipv6-routed",
            "IPv6 lookups in batches of 64, routed keys",
            lookups.batch(IPV6, ROUTED, 4)),
        new Case("size-ipv4-1k", "IPv4 batches in 1,000 generated routes", lookups::smallTable),
        new Case("single-ipv4-routed", "IPv4 lookups one at a time", lookups.single(IPV4)),
        new Case("single-ipv6-routed", "IPv6 lookups one at a time", lookups.single(IPV6)),
        new Case("calls-ipv4", "IPv4 lookups in a PrefixMap", lookups.inMap(IPV4)),
        new Case("calls-ipv6", "IPv6 lookups in a PrefixMap", lookups.inMap(IPV6)),
        new Case("update-ipv4", "Deleting and re-adding IPv4 routes", updates.random(IPV4)),
        new Case("update-ipv6", "Deleting and re-adding IPv6 routes", updates.random(IPV6)),
        new Case("mrt-update-ipv4", "Real IPv4 updates", mrt != null, updates.real(IPV4, mrt)),
        new Case("mrt-update-ipv6", "Real IPv6 updates", mrt != null, updates.real(IPV6, mrt)),
        new Case("churn-ipv4", "IPv4 lookups during 100,000 updates a second", updates.churn(IPV4)),
        new Case("churn-ipv6", "IPv6 lookups during 100,000 updates a second", updates.churn(IPV6)),
        new Case("load-ipv4", "Loading the IPv4 table, and its size", load.of(IPV4)),
        new Case("load-ipv6", "Loading the IPv6 table, and its size", load.of(IPV6)),
        new Case(
            "command",
            "trieway lookup against grepcidr, start included",
            new CommandCase(session, keyMegabytes)::run));
  }

  static List<Case> forward(BenchSession session, @Nullable Path otherRelease) {
    MemifCases memif = new MemifCases(session, otherRelease);
    VethCases veth = new VethCases(session);
    FirewallCases firewall = new FirewallCases(session);
    KernelFilterCases filters = new KernelFilterCases(session);
    FailoverCases failover = new FailoverCases(session);
    return List.of(
        new Case(
            "kernel-veth",
            "64-byte frames over veth, on the kernel path",
            new KernelPathCase(session, otherRelease)::run),
        new Case(
            "kernel-spread",
            "The XDP program's time, on frames to the whole table",
            new SpreadCase(session)::run),
        new Case("firewall-edge", "Beside Linux, under a BGP edge's rules", firewall::edge),
        new Case("firewall-office", "Beside Linux, under a stateful NAT", firewall::office),
        new Case("kernel-filter", "The kernel path with 20 rules, a set and sFlow", filters::race),
        new Case("kernel-drop", "Dropping by a set of 100,000 prefixes", filters::drop),
        new Case(
            "kernel-restart",
            "Restarts with linger, under traffic",
            false,
            new RestartCase(session)::run),
        new Case("veth-tcp", "One TCP stream, by each kind of port", new TcpCase(session)::run),
        new Case("memif-routed", "64-byte frames over memif, to the whole table", memif::routed),
        new Case("memif-filter", "memif with 20 rules, a set and sFlow", memif::filtered),
        new Case("packet-veth", "64-byte frames over veth and packet ports", veth.race("packet")),
        new Case("xdp-veth", "64-byte frames over veth and xdp ports", veth.race("xdp")),
        new Case("memif-allocation", "Allocation while forwarding over memif", memif::allocation),
        new Case("packet-allocation", "Allocation over packet ports", veth.allocation("packet")),
        new Case("xdp-allocation", "Allocation over xdp ports", false, veth.allocation("xdp")),
        new Case("failover-link", "A link fails, and a backup takes over", failover::toBackup),
        new Case("failover-default", "A link fails, and a default takes over", failover::toDefault),
        new Case(
            "failover-busy",
            "A link fails during a batch, a flush, a reload and a verify",
            false,
            failover::whileBusy),
        new Case("failover-gateway", "A gateway falls silent", failover::silentGateway));
  }

  static List<Case> control(BenchSession session) {
    return List.of(
        new Case(
            "load",
            "The full table from a file and over FPM, against ip -batch",
            new TableLoadCase(session)::run),
        new Case(
            "bans",
            "Bans by command, beside a set of a million",
            false,
            new BanCase(session)::run));
  }
}
