package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteType;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Chooses routes. What is null, or empty, matches all.
 *
 * @param root only prefixes at or under this one
 * @param exact only this prefix
 * @param nextHop only routes with a next hop or backup that has what this names
 */
public record RouteFilter(
    @Nullable Integer table,
    @Nullable Family family,
    Set<Source> sources,
    @Nullable Prefix root,
    @Nullable Prefix exact,
    @Nullable NextHop nextHop,
    @Nullable RouteType type) {
  public static final RouteFilter ALL =
      new RouteFilter(null, null, Set.of(), null, null, null, null);

  public RouteFilter {
    sources = Set.copyOf(sources);
  }

  public RouteFilter withSources(Set<Source> sources) {
    return new RouteFilter(table, family, sources, root, exact, nextHop, type);
  }

  /** {@return the part of a table that can hold matches, if any can} */
  @Nullable Prefix subtreeOf(FamilyTable candidate) {
    Prefix under = exact != null ? exact : root != null ? root : Prefix.all(candidate.family);
    boolean possible =
        (table == null || table == candidate.id)
            && (family == null || family == candidate.family)
            && under.family() == candidate.family
            && (root == null || root.contains(under));
    return possible ? under : null;
  }
}
