package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.agrona.collections.Int2ObjectHashMap;

/**
 * The FIB values of prefixes that have routes with a tos. A chain lists the prefix's path lists and
 * those of the prefixes that cover it, the dead ones too. So next hops may come and go without a
 * change to the trie, and prefixes with equal lists share a chain.
 */
public final class Chains {
  private final NextHopTable table;
  private final Map<List<Link>, Chain> byLinks = new HashMap<>();
  private final Int2ObjectHashMap<Chain> byId = new Int2ObjectHashMap<>();
  private final PathLists pathLists;

  /** The routes of one prefix that have one tos. A tos of 0 matches every packet. */
  public record Link(int tos, PathList list) {}

  public Chains(NextHopTable table, PathLists pathLists) {
    this.table = table;
    this.pathLists = pathLists;
  }

  /** {@return the FIB value for these links, in which the first live match wins} */
  public int acquire(List<Link> links) {
    Chain chain = byLinks.get(links);
    if (chain == null) {
      chain = new Chain(List.copyOf(links));
      for (Link link : links) {
        link.list().users.add(chain);
      }
      byLinks.put(chain.links, chain);
      byId.put(chain.id, chain);
    }
    chain.references++;
    return chain.id;
  }

  /** Undoes one {@link #acquire}, once the value is out of that prefix's place in the FIB. */
  public void release(int id) {
    Chain chain = requireNonNull(byId.get(id));
    if (--chain.references == 0) {
      byLinks.remove(chain.links);
      byId.remove(id);
      table.remove(id);
      chain.links.forEach(link -> pathLists.release(link.list(), chain));
    }
  }

  private static Action action(List<Link> links) {
    List<Action.Choice> choices = new ArrayList<>();
    for (Link link : links) {
      if (!link.list().isLive()) {
        continue;
      }
      if (link.tos() == 0) {
        return new Action.Chain(choices, link.list().id());
      }
      choices.add(new Action.Choice(link.tos() >> 2, link.list().id()));
    }
    return new Action.Chain(choices, Fib.NO_ROUTE);
  }

  private final class Chain implements PathList.User {
    final List<Link> links;
    final int id;
    int references;

    Chain(List<Link> links) {
      this.links = links;
      this.id = table.add(action(links));
    }

    @Override
    public void livenessChanged() {
      table.set(id, action(links));
    }
  }
}
