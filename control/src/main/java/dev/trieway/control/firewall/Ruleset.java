package dev.trieway.control.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.Nftables;
import dev.trieway.control.netlink.TransitFilter;
import dev.trieway.fib.Family;
import dev.trieway.fib.TableFullException;
import dev.trieway.forwarder.ActiveFirewall;
import dev.trieway.forwarder.firewall.RuleAddresses;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * A copy of Linux's nftables ruleset, kept current by notifications. A set's members are read only
 * once a transit rule asks for them. One thread uses it.
 */
public final class Ruleset implements AutoCloseable {
  private static final int MOST_DUMPS = 8;

  /**
   * How long to wait for the end of a transaction. Some notifications belong to none, such as that
   * of an exhausted quota.
   */
  private static final Duration NOTIFICATION_TIMEOUT = Duration.ofSeconds(1);

  private final @Nullable NetlinkSocket netfilter =
      NetlinkSocket.openIfPresent(NetlinkSocket.Service.NETFILTER);
  private final Map<Nftables.Name, Nftables.Chain> chains = new LinkedHashMap<>();
  private final Map<Nftables.Name, List<Nftables.Rule>> rules = new HashMap<>();
  private final Map<Nftables.Name, Nftables.NftSet> sets = new HashMap<>();
  private final Set<Nftables.Name> filledByPackets = new HashSet<>();
  private final Map<Nftables.Name, SetElements> members = new HashMap<>();
  private final Map<Nftables.Name, LiveAddressSet> addresses = new HashMap<>();

  /** The sets that a transaction may have changed while they were read. */
  private final Set<Nftables.Name> readDuringTransaction = new HashSet<>();

  private final Set<Nftables.Name> askedFor = new HashSet<>();
  private List<Nftables.Table> tables = List.of();
  private OptionalLong membersExpireNs = OptionalLong.empty();
  private boolean rulesChanged = true;
  private boolean membersChanged;
  private boolean inTransaction;
  private boolean hasUnappliedChanges;
  private long waitsSinceNs;
  private int generationBefore;
  private int notifiedGeneration;
  private int awaitedGeneration;

  public Ruleset() throws IOException {}

  /** Applies a notification, and returns whether it concerns transit. */
  public boolean accept(Nftables.Notification notification) {
    switch (notification) {
      case Nftables.Committed(int generation) -> {
        notifiedGeneration = generation;
        inTransaction = false;
        return false;
      }
      case Nftables.ElementsChanged changed -> {
        LiveAddressSet live = addresses.get(changed.set());
        if (live != null
            && !readDuringTransaction.contains(changed.set())
            && !members.containsKey(changed.set())) {
          live.accept(changed);
        } else if (!forget(changed.set())) {
          return false;
        }
      }
      case Nftables.SetChanged(Nftables.Name set) -> {
        forget(set);
        rulesChanged = true;
      }
      case Nftables.TableChanged _ -> rulesChanged = true;
    }
    inTransaction = true;
    waitsSinceNs = System.nanoTime();
    hasUnappliedChanges = true;
    return true;
  }

  /** Forces a new dump, after notifications were lost or a read failed. */
  public void forgetAll() {
    members.clear();
    addresses.clear();
    rulesChanged = true;
    inTransaction = false;
    awaitedGeneration = notifiedGeneration;
  }

  /**
   * Call this when an interface has come or gone. That changes the devices of chains without a
   * notification.
   */
  public void linksChanged() {
    rulesChanged |=
        chains.values().stream()
            .anyMatch(chain -> !chain.devices().isEmpty() || chain.name().table().isNetdev());
  }

  /** {@return whether more notifications are expected from a transaction that has begun} */
  public boolean awaitsNotifications() {
    return (inTransaction || awaitedGeneration - notifiedGeneration > 0)
        && System.nanoTime() - waitsSinceNs < NOTIFICATION_TIMEOUT.toNanos();
  }

  /** {@return whether notifications have come that {@link #changeInPlace} has yet to see} */
  public boolean hasChanges() {
    return hasUnappliedChanges;
  }

  /** Polls the state for which Linux sends no notification, and returns whether any has changed. */
  public boolean poll() throws IOException {
    if (netfilter != null
        && tables.stream().anyMatch(Nftables.Table::owned)
        && !tables.equals(readTables(netfilter))) {
      forgetAll();
    }
    if (membersExpireNs.isPresent() && System.nanoTime() - membersExpireNs.getAsLong() > 0) {
      membersExpireNs = OptionalLong.empty();
      members.clear();
      membersChanged = true;
    }
    return addresses.values().stream().filter(LiveAddressSet::expire).count() > 0
        || rulesChanged
        || membersChanged;
  }

  /**
   * Applies the pending changes of address sets to the active firewall.
   *
   * @return whether the rules must be recompiled
   */
  public boolean changeInPlace(ActiveFirewall firewall) {
    readDuringTransaction.clear();
    hasUnappliedChanges = false;
    for (LiveAddressSet live : List.copyOf(addresses.values())) {
      List<RuleAddresses.Change> changes = live.takeChanges();
      try {
        if (changes == null) {
          forget(live.set.name());
        } else if (!changes.isEmpty()) {
          firewall.change(live.addresses, changes);
        }
      } catch (IllegalArgumentException | TableFullException noRoom) {
        forget(live.set.name());
      }
    }
    return rulesChanged || membersChanged;
  }

  /** Dumps again whatever has changed, and compiles the ruleset. */
  public FirewallModel compile(HostFacts host, RoutingTableCache tables) throws IOException {
    if (netfilter == null) {
      rulesChanged = false;
      return FirewallCompiler.compile(this, host, tables);
    }
    generationBefore = Nftables.generation(netfilter);
    if (rulesChanged) {
      read(netfilter);
    }
    rulesChanged = false;
    membersChanged = false;
    askedFor.clear();
    FirewallModel result;
    try {
      result = FirewallCompiler.compile(this, host, tables);
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
    members.keySet().retainAll(askedFor);
    addresses.keySet().retainAll(askedFor);
    int after = Nftables.generation(netfilter);
    waitsSinceNs = System.nanoTime();
    awaitedGeneration = after == generationBefore ? notifiedGeneration : after;
    return result;
  }

  @Override
  public void close() {
    CloseHelper.close(netfilter);
  }

  /** {@return the chains that can see a family, except those of dormant tables} */
  Stream<Nftables.Chain> chains(Family family) {
    return chains.values().stream().filter(chain -> chain.name().table().sees(family));
  }

  /** While a transaction runs, a rule may name a chain that was not there yet. */
  Nftables.Chain chain(Nftables.Name name) {
    return chains.getOrDefault(name, new Nftables.Chain(name, -1, 0, List.of(), false, false));
  }

  List<Nftables.Rule> rules(Nftables.Name chain) {
    return rules.getOrDefault(chain, List.of());
  }

  /**
   * {@return a set, or null if rules add to it as packets pass, so that its members cannot be
   * known}
   */
  Nftables.@Nullable NftSet set(Nftables.Name name) {
    return filledByPackets.contains(name) ? null : sets.get(name);
  }

  SetElements members(Nftables.NftSet set) {
    askedFor.add(set.name());
    return members.computeIfAbsent(
        set.name(),
        _ -> {
          SetElements read = readMembers(set);
          read.all().stream()
              .mapToLong(each -> each.element().lifeMs())
              .filter(lifeMs -> lifeMs > 0)
              .min()
              .ifPresent(this::expireWithin);
          return read;
        });
  }

  LiveAddressSet addresses(Nftables.NftSet set, Family family) {
    askedFor.add(set.name());
    return addresses.computeIfAbsent(
        set.name(), _ -> new LiveAddressSet(set, family, readMembers(set)));
  }

  private void expireWithin(long lifeMs) {
    long atNs = System.nanoTime() + Duration.ofMillis(lifeMs).plusSeconds(1).toNanos();
    if (membersExpireNs.isEmpty() || atNs - membersExpireNs.getAsLong() < 0) {
      membersExpireNs = OptionalLong.of(atNs);
    }
  }

  /** Drops the copy of a set, and returns whether the compiled rules depend on it. */
  private boolean forget(Nftables.Name set) {
    boolean wasKnown =
        Stream.of(members.remove(set), addresses.remove(set)).anyMatch(Objects::nonNull);
    membersChanged |= wasKnown;
    return wasKnown;
  }

  private void read(NetlinkSocket socket) throws IOException {
    tables = readTables(socket);
    Set<Nftables.TableName> active =
        tables.stream()
            .filter(table -> !table.dormant())
            .map(Nftables.Table::name)
            .collect(Collectors.toSet());
    Stream.of(chains, rules, sets).forEach(Map::clear);
    filledByPackets.clear();
    for (Nftables.Chain chain : Nftables.chains(socket)) {
      if (active.contains(chain.name().table())) {
        chains.put(chain.name(), chain);
      }
    }
    for (Nftables.Rule rule : Nftables.rules(socket)) {
      rules.computeIfAbsent(rule.chain(), _ -> new ArrayList<>()).add(rule);
      rule.expressions().stream()
          .filter(expression -> expression.kind().equals("dynset"))
          .forEach(expression ->
              filledByPackets.add(
                  new Nftables.Name(rule.chain().table(), expression.fields().text(1))));
    }
    Nftables.sets(socket).forEach(set -> sets.put(set.name(), set));
    // An anonymous set is deleted with its rule without a notification, and its name is reused.
    members.keySet().removeIf(name -> !sets.containsKey(name) || sets.get(name).isAnonymous());
  }

  private static List<Nftables.Table> readTables(NetlinkSocket socket) throws IOException {
    return Nftables.tables(socket).stream()
        .filter(table -> !table.name().name().startsWith(TransitFilter.TABLE_PREFIX))
        .toList();
  }

  /**
   * Linux resumes a dump by skipping as many elements as it has sent. If a hash table is resized
   * meanwhile, it skips some elements and repeats as many.
   */
  private SetElements readMembers(Nftables.NftSet set) {
    try {
      NetlinkSocket socket = requireNonNull(netfilter);
      List<Nftables.Element> elements = Nftables.elements(socket, set.name());
      for (int round = 0; !set.hasIntervals() && repeatsAKey(elements); round++) {
        if (round == MOST_DUMPS) {
          throw new IOException("the set " + set.name() + " changes while it is read");
        }
        elements = Nftables.elements(socket, set.name());
      }
      if (Nftables.generation(socket) != generationBefore) {
        readDuringTransaction.add(set.name());
      }
      return SetElements.of(set, elements);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static boolean repeatsAKey(List<Nftables.Element> elements) {
    List<byte[]> keys =
        elements.stream().map(Nftables.Element::key).sorted(Arrays::compare).toList();
    return IntStream.range(1, keys.size())
        .anyMatch(i -> Arrays.equals(keys.get(i - 1), keys.get(i)));
  }
}
