package dev.trieway.control.host;

import dev.trieway.config.Config;
import dev.trieway.config.PortType;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.firewall.FirewallModel;
import dev.trieway.control.host.interfaces.Watcher;
import dev.trieway.control.host.netfilter.FirewallWatcher;
import dev.trieway.control.host.netfilter.FlowSync;
import dev.trieway.control.host.netfilter.LocalRoutes;
import dev.trieway.control.host.ports.LinkThread;
import dev.trieway.control.host.ports.PortUpdates;
import dev.trieway.control.host.xdp.EligibilityWatcher;
import dev.trieway.control.host.xdp.HostAddressMaps;
import dev.trieway.control.host.xdp.Lease;
import dev.trieway.control.routing.Routing;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.kernel.HostDestinations;
import dev.trieway.forwarder.kernel.KernelPath;
import java.io.IOException;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Starts and stops the threads that follow Linux for the ports that have an interface. Each starts
 * when a config first needs it. Any thread may call.
 */
public final class Host implements AutoCloseable {
  private final Dataplane dataplane;
  private final Lease lease;
  private final LinkThread links;

  /** Null until a config has an {@code xdp} port. */
  private volatile @Nullable EligibilityWatcher eligibility;

  /** Null until a config has a port with an interface. */
  private volatile @Nullable FirewallWatcher firewall;

  /** Null unless the kernel path runs beside Linux. */
  private volatile @Nullable FlowSync flows;

  /** Null until there is a filter beside Linux. */
  private volatile @Nullable LocalRoutes localRoutes;

  /** Follows no port yet. Call {@link #guard}, open the ports, and then call {@link #reload}. */
  public Host(
      Config config,
      ControlLoop loop,
      Routing routing,
      Dataplane dataplane,
      HostAddressMaps addressMaps,
      LinkThread.PortOpener opener) {
    this.dataplane = dataplane;
    boolean besideLinux = config.forwarding().besideLinux();
    lease = new Lease(dataplane.nextHops(), besideLinux);
    PortUpdates updates = new PortUpdates(loop, routing, dataplane, addressMaps, besideLinux);
    links = new LinkThread(config, updates, lease, opener, this::updateEligibility);
  }

  /**
   * Installs Linux's firewall, and the host's addresses that the filters need, for the ports of a
   * config. Call it before those ports open.
   */
  public void guard(Config next) {

    KernelPath kernel = dataplane.kernelPath();
    FlowTable table = kernel == null ? null : kernel.flows();
    FirewallWatcher watcher = firewall;
    try {
      if (watcher == null && !next.linuxPorts().isEmpty()) {
        watcher = new FirewallWatcher(next, dataplane, lease);
        firewall = watcher;
      }
      if (flows == null && table != null) {
        flows = new FlowSync(table, dataplane.nextHops(), links::portsByIndex);
      }
      HostDestinations destinations = kernel == null ? null : kernel.hostDestinations();
      if (localRoutes == null && destinations != null && !next.policy().filters().isEmpty()) {
        localRoutes = new LocalRoutes(next, destinations, dataplane.nextHops().ports());
      }
    } catch (IOException e) {
      throw Failure.failed("cannot follow Linux's firewall", e);
    }
    if (kernel != null) {
      kernel.setOwnHash(next.forwarding().ownHash());
    }
    Stream.<@Nullable Watcher>of(localRoutes, watcher)
        .flatMap(Stream::ofNullable)
        .forEach(each -> each.follow(next));
  }

  /** Follows the ports of a new config, once they are open. */
  public void reload(Config next) {
    links.reload(next);
  }

  public LinkThread links() {
    return links;
  }

  /** {@return the lease that limits how long the XDP program trusts the tables} */
  public Lease lease() {
    return lease;
  }

  /** {@return why a port does not forward although Linux would let it, or null} It never waits. */
  public @Nullable String fault() {

    FirewallWatcher watcher = firewall;
    String fault = links.fault();
    return fault != null || watcher == null ? fault : watcher.fault();
  }

  /** {@return Linux's firewall as Trieway follows it, or null if no port has an interface} */
  public @Nullable FirewallModel firewall() {
    FirewallWatcher watcher = firewall;
    return watcher == null ? null : watcher.model();
  }

  /**
   * Like {@link #firewall}, but first applies every pending notification. That can take seconds.
   */
  public @Nullable FirewallModel currentFirewall() {
    FirewallWatcher watcher = firewall;
    if (watcher != null) {
      watcher.catchUp();
    }
    return firewall();
  }

  public @Nullable FlowSync flows() {
    return flows;
  }

  /** {@return the config in force} */
  public Config config() {
    return links.config();
  }

  /** Undoes the changes made to Linux. Call it while the control thread still runs. */
  @Override
  public void close() {
    links.close();
    CloseHelper.closeAll(eligibility, firewall, localRoutes, flows);
  }

  private void updateEligibility() throws IOException {
    Config config = links.config();
    EligibilityWatcher current = eligibility;
    if (current == null
        && config.ports().stream().anyMatch(port -> port.type() instanceof PortType.Xdp)) {
      current = new EligibilityWatcher(config, dataplane, lease);
      eligibility = current;
    }
    if (current != null) {
      current.follow(config);
    }
  }
}
