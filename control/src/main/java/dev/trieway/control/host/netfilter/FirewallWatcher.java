package dev.trieway.control.host.netfilter;

import dev.trieway.config.Config;
import dev.trieway.control.base.Faults;
import dev.trieway.control.base.Log;
import dev.trieway.control.firewall.FirewallCompiler;
import dev.trieway.control.firewall.FirewallModel;
import dev.trieway.control.firewall.HostFacts;
import dev.trieway.control.firewall.RoutingTableCache;
import dev.trieway.control.firewall.Ruleset;
import dev.trieway.control.host.interfaces.Watcher;
import dev.trieway.control.host.xdp.Lease;
import dev.trieway.control.host.xdp.NotificationFilter;
import dev.trieway.control.netlink.ConntrackEntry;
import dev.trieway.control.netlink.IpsecPolicies;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.Nftables;
import dev.trieway.control.netlink.NotificationSocket;
import dev.trieway.control.netlink.NotificationSocket.Group;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.fib.Family;
import dev.trieway.fib.TableFullException;
import dev.trieway.forwarder.Dataplane;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * The thread that keeps the dataplane's firewall in step with Linux's. With {@code beside_linux},
 * all packets go to Linux from the first notification of a change until it is installed. Otherwise
 * the old compiled rules apply until then.
 */
public final class FirewallWatcher extends Watcher {
  private static final Duration SLOW_POLL = Duration.ofSeconds(1);

  /**
   * How long a family stays stateful after its last stateful rule has gone. A ruleset that is
   * loaded rule by rule may have one again in a moment.
   */
  private static final Duration STAYS_STATEFUL = Duration.ofSeconds(10);

  /** The most rules that the log names at one change. */
  private static final int MOST_LOGGED = 50;

  private final Dataplane dataplane;
  private final Lease lease;
  private final Ruleset ruleset = new Ruleset();
  private final HostFactsReader facts;
  private final NotificationFilter linkFilter = new NotificationFilter();
  private final NotificationSocket linkNotifications =
      NotificationSocket.open(
          Group.LINKS,
          Group.TC,
          Group.IPV4_ADDRESSES,
          Group.IPV6_ADDRESSES,
          Group.IPV4_RULES,
          Group.IPV6_RULES,
          Group.IPV4_SETTINGS,
          Group.IPV6_SETTINGS);
  private final @Nullable NotificationSocket ruleNotifications =
      NotificationSocket.openIfPresent(
          NetlinkSocket.Service.NETFILTER, Nftables.NOTIFICATION_GROUP);
  private final @Nullable NotificationSocket ipsecNotifications =
      NotificationSocket.openIfPresent(
          NetlinkSocket.Service.XFRM, IpsecPolicies.NOTIFICATION_GROUP);

  /**
   * The routing tables that the compiled rules depend on. Route notifications are subscribed to
   * once there is one.
   */
  private final Set<Integer> watchedTables = new HashSet<>();

  private @Nullable NotificationSocket routeNotifications;

  /** When a family was last known to need connection tracking. */
  private final Map<Family, Long> statefulNs = new EnumMap<>(Family.class);

  private Set<String> logged = Set.of();
  private volatile @Nullable FirewallModel model;
  private volatile @Nullable String fault;
  private long slowPollNs = System.nanoTime();

  public FirewallWatcher(Config config, Dataplane dataplane, Lease lease) throws IOException {
    super(config);
    this.dataplane = dataplane;
    this.lease = lease;
    facts = new HostFactsReader(dataplane.nextHops().ports()::number);
    start("trieway-firewall", Lease.RENEWAL);
  }

  /** {@return the model in force, once there is one} */
  public @Nullable FirewallModel model() {
    return model;
  }

  /** {@return why transit is dropped that only Linux could decide on, or null} */
  public @Nullable String fault() {
    return fault;
  }

  @Override
  protected List<NotificationSocket> notificationSockets() {
    return Stream.of(linkNotifications, ruleNotifications, ipsecNotifications, routeNotifications)
        .filter(Objects::nonNull)
        .toList();
  }

  @Override
  protected void release() {
    CloseHelper.closeAll(
        ruleset,
        facts,
        linkNotifications,
        ruleNotifications,
        ipsecNotifications,
        routeNotifications);
  }

  @Override
  protected void update() {
    try {
      poll();
      readNotifications();
      long asOfNs = System.nanoTime();
      if (!ruleset.awaitsNotifications() || model == null) {
        if (ruleset.changeInPlace(dataplane.firewall()) || (stale && mayRead())) {
          compile();
          asOfNs = System.nanoTime();
          readNotifications();
        }
        if (!stale && !ruleset.awaitsNotifications() && !ruleset.hasChanges()) {
          lease.renew(Lease.Part.FIREWALL, asOfNs);
        }
      }
    } catch (IOException | RuntimeException e) {
      fail(e);
    }
  }

  private void revokeLease() {
    lease.revoke(Lease.Part.FIREWALL);
  }

  private void changed() {
    revokeLease();
    stale = true;
  }

  private void readNotifications() throws IOException {
    if (ruleNotifications != null) {
      ruleNotifications.readAll(
          message -> {
            if (ruleset.accept(Nftables.decodeNotification(message))) {
              revokeLease();
            }
          },
          () -> {
            changed();
            ruleset.forgetAll();
          });
    }
    if (linkFilter.read(linkNotifications, this::revokeLease)) {
      stale = true;
      ruleset.linksChanged();
    }
    if (ipsecNotifications != null && ipsecNotifications.discard()) {
      changed();
    }
    if (routeNotifications != null) {
      routeNotifications.readAll(
          message -> {
            if (watchedTables.contains(RouteMessage.tableOf(message))) {
              changed();
            }
          },
          this::changed);
    }
  }

  /** Polls the state for which Linux sends no notification. */
  private void poll() throws IOException {
    FirewallModel current = model;
    if (current == null) {
      return;
    }
    List<HostFacts.Unreadable> known = current.host().unreadable();
    List<HostFacts.Unreadable> legacy = HostFactsReader.legacyTables();
    boolean differs = !known.containsAll(legacy);
    if (System.nanoTime() - slowPollNs > SLOW_POLL.toNanos()) {
      slowPollNs = System.nanoTime();
      differs |=
          !known.equals(Stream.concat(legacy.stream(), facts.otherHooks().stream()).toList());
      differs |= ruleset.poll();
      stale |=
          current.host().stillStateful().stream().anyMatch(family -> !wasStatefulLately(family));
      // A tcx program may have been attached to a macvlan.
      stale |= current.host().besideLinux() && !current.firewall().virtualMacs().isEmpty();
    }
    if (differs) {
      changed();
    }
  }

  private void compile() throws IOException {
    stale = false;
    FirewallModel old = model;
    long startNs = System.nanoTime();
    HostFacts host = facts.read(config);
    readFinished(startNs);
    linkFilter.follow(config.ports(), facts.interfaces);
    watchedTables.clear();
    RoutingTableCache tables = new RoutingTableCache(this::watch);
    FirewallModel next = ruleset.compile(host, tables);
    Set<Family> stillStateful = stillStateful(old, next);
    if (!stillStateful.isEmpty()) {
      next = ruleset.compile(host.withStillStateful(stillStateful), tables);
    }
    if (old == null || !old.firewall().equals(next.firewall())) {
      revokeLease();
      try {
        dataplane.firewall().set(next.firewall());
      } catch (IllegalArgumentException | TableFullException tooLarge) {
        next =
            FirewallCompiler.refusing(
                next.host(), "its sets are too large, or overlap in too many ways");
        dataplane.firewall().set(next.firewall());
      }
    }
    model = next;
    fault = TransitForecast.lostTransit(next, facts.interfaces);
    log(next);
  }

  /**
   * {@return the families that must stay stateful although no rule needs it} NAT bindings outlive
   * their rules, and a deleted rule may be back in a moment.
   */
  private Set<Family> stillStateful(@Nullable FirewallModel old, FirewallModel next)
      throws IOException {
    Set<Family> families = EnumSet.noneOf(Family.class);
    for (Family family : next.host().besideLinux() ? List.of(Family.values()) : List.<Family>of()) {
      if (next.firewall().stateful().contains(family)) {
        continue;
      }
      boolean wasByRules =
          old != null
              && old.firewall().stateful().contains(family)
              && !old.host().stillStateful().contains(family);
      if ((wasByRules && !next.host().bypass())
          || (!wasStatefulLately(family)
              && next.withNat().contains(family)
              && ConntrackEntry.anyTranslated(family))) {
        statefulNs.put(family, System.nanoTime());
      }
      // Without a rule that needs it, Linux tracks and translates nothing.
      if (wasStatefulLately(family) && next.tracked().contains(family)) {
        families.add(family);
      } else {
        statefulNs.remove(family);
      }
    }
    return families;
  }

  private boolean wasStatefulLately(Family family) {
    Long sinceNs = statefulNs.get(family);
    return sinceNs != null && System.nanoTime() - sinceNs < STAYS_STATEFUL.toNanos();
  }

  private void watch(int table) {
    watchedTables.add(table);
    try {
      if (routeNotifications == null) {
        routeNotifications = NotificationSocket.open(Group.IPV4_ROUTES, Group.IPV6_ROUTES);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * With {@code beside_linux} the lease ends. Otherwise the old compiled rules stay, and if there
   * are none, all transit is dropped.
   */
  private void fail(Exception cause) {
    changed();
    ruleset.forgetAll();
    String why = "Linux's firewall cannot be read: " + cause.getMessage();
    if (!why.equals(fault)) {
      Faults.report("following Linux's firewall", cause);
    }
    fault = why;
    if (model == null) {
      FirewallModel refusing = FirewallCompiler.refusing(facts.withoutLinux(config), why);
      dataplane.firewall().set(refusing.firewall());
      model = refusing;
    }
  }

  private void log(FirewallModel next) {
    Set<String> lines = new LinkedHashSet<>(TransitForecast.describe(next));
    List<String> fresh = lines.stream().filter(line -> !logged.contains(line)).toList();
    // Log nothing on a host without a firewall.
    if (!logged.isEmpty() || !next.firewall().isEmpty() || !next.rules().isEmpty()) {
      fresh.stream().limit(MOST_LOGGED).forEach(line -> Log.info("firewall: " + line));
      if (fresh.size() > MOST_LOGGED) {
        Log.info(
            "firewall: and " + (fresh.size() - MOST_LOGGED) + " more; see trieway firewall show");
      }
      logged = lines;
    }
  }
}
