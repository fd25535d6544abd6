package dev.trieway.config.file.mrt;

import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The table that the events build: the paths to each prefix, best first. Of a dump only the best
 * paths are kept, since a collector's has tens of millions.
 */
final class BestPaths implements PathEvents {
  private static final int SHARED_PATHS = 1 << 16;

  /** One or more paths, and the offset of the record that last changed them. */
  private record Entry(List<BgpPath> paths, long offset) {}

  private final Records records;
  private final RouteOutput output;
  private final PeerChoice peers;
  private final boolean asChanges;
  private final Map<Prefix, Entry> table = new LinkedHashMap<>();
  private final Map<BgpPath, List<BgpPath>> sharedPaths = new HashMap<>();
  private final Map<Address, RouteAttributes> sharedAttributes = new HashMap<>();

  /** For each peer, the prefixes that it has a path to. Withdrawn ones may still be listed. */
  private final Map<Address, List<Prefix>> byPeer = new HashMap<>();

  private boolean dumpedPathsDropped;

  /** With {@code asChanges}, each change of a prefix's next hop goes to the output at once. */
  BestPaths(Records records, PeerChoice peers, RouteOutput output, boolean asChanges) {
    this.records = records;
    this.output = output;
    this.peers = peers;
    this.asChanges = asChanges;
  }

  @Override
  public void dumped(Prefix prefix, List<BgpPath> ofAllPeers) {
    List<BgpPath> paths = new ArrayList<>(ofAllPeers);
    paths.removeIf(path -> !peers.isWanted(path.peer()));
    if (paths.isEmpty()) {
      return;
    }
    List<BgpPath> candidates = new ArrayList<>(pathsTo(prefix));
    candidates.removeIf(old -> paths.stream().anyMatch(path -> path.isFrom(old.peer(), old.id())));
    candidates.addAll(paths);
    BgpPath best = Collections.min(candidates, BgpPath.BEST_FIRST);
    dumpedPathsDropped |= candidates.size() > 1;
    indexByPeer(prefix, best.peer());
    store(prefix, singleton(best));
  }

  @Override
  public void announced(Prefix prefix, BgpPath path) {
    if (!peers.isWanted(path.peer())) {
      return;
    }
    List<BgpPath> old = pathsTo(prefix);
    List<BgpPath> paths = without(old, other -> other.isFrom(path.peer(), path.id()));
    if (paths.size() == InputLimits.MRT_PATHS_PER_PREFIX) {
      throw new UnusableRecordException(
          prefix + " has more paths than the limit of " + paths.size());
    }
    if (paths.size() == old.size()) {
      indexByPeer(prefix, path.peer());
    }
    List<BgpPath> singleton = singleton(path);
    paths.addAll(singleton);
    paths.sort(BgpPath.BEST_FIRST);
    store(prefix, paths.size() == 1 ? singleton : paths);
  }

  @Override
  public void withdrawn(Prefix prefix, Peer peer, long pathId) {
    if (!peers.isWanted(peer)) {
      return;
    }
    if (output.options().ontoTable() && !table.containsKey(prefix)) {
      changed(prefix, null);
    }
    store(prefix, without(pathsTo(prefix), path -> path.isFrom(peer, pathId)));
  }

  @Override
  public void sessionEnded(Peer peer) {
    List<Prefix> prefixes = byPeer.remove(peer.address());
    for (Prefix prefix : prefixes == null ? List.<Prefix>of() : prefixes) {
      store(prefix, without(pathsTo(prefix), path -> path.isFrom(peer, path.id())));
    }
  }

  /** Gives the output a route for each prefix, in the order in which they first came. */
  void emit() {
    String file = records.place().file();
    for (Map.Entry<Prefix, Entry> each : table.entrySet()) {
      if (output.problems().isFull()) {
        return;
      }
      Route route = new Route(each.getKey(), attributesOf(each.getValue().paths.getFirst()));
      output.route(route, Place.offset(file, each.getValue().offset));
    }
  }

  private List<BgpPath> pathsTo(Prefix prefix) {
    Entry entry = table.get(prefix);
    return entry == null ? List.of() : entry.paths;
  }

  private List<BgpPath> without(List<BgpPath> paths, Predicate<BgpPath> unwanted) {
    if (dumpedPathsDropped) {
      dumpedPathsDropped = false;
      records.warn(
          "updates follow a dump, of which only the best paths were kept; pick one peer for an"
              + " exact table");
    }
    List<BgpPath> rest = new ArrayList<>(paths);
    rest.removeIf(unwanted);
    return rest;
  }

  private void indexByPeer(Prefix prefix, Peer peer) {
    byPeer.computeIfAbsent(peer.address(), _ -> new ArrayList<>()).add(prefix);
  }

  private void store(Prefix prefix, List<BgpPath> paths) {
    if (paths.isEmpty()) {
      if (table.remove(prefix) != null) {
        changed(prefix, null);
      }
      return;
    }
    Place place = records.place();
    Entry old = table.put(prefix, new Entry(List.copyOf(paths), place.position()));
    output.checkCount(table.size(), place);
    BgpPath best = paths.getFirst();
    if (old == null || !Objects.equals(old.paths.getFirst().nextHop(), best.nextHop())) {
      changed(prefix, attributesOf(best));
    }
  }

  /** A prefix has a new next hop, or with null no route. */
  private void changed(Prefix prefix, @Nullable RouteAttributes best) {
    if (asChanges) {
      RouteSpec spec =
          best == null
              ? new RouteSpec(new Route(prefix, RouteAttributes.BARE), Set.of())
              : RouteSpec.exactly(new Route(prefix, best));
      Verb verb = best == null ? Verb.DELETE : Verb.REPLACE;
      output.change(new RouteChange(verb, spec, records.timeUs(), records.place()));
    }
  }

  private List<BgpPath> singleton(BgpPath path) {
    if (sharedPaths.size() == SHARED_PATHS) {
      sharedPaths.clear();
    }
    return sharedPaths.computeIfAbsent(path, List::of);
  }

  private RouteAttributes attributesOf(BgpPath path) {
    Address gateway = path.nextHop();
    return gateway == null
        ? RouteAttributes.BARE
        : sharedAttributes.computeIfAbsent(gateway, _ -> RouteAttributes.to(NextHop.via(gateway)));
  }
}
