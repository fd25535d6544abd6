package dev.trieway.control.routing;

import dev.trieway.config.FpmConfig;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.nexthop.GroupId;
import java.util.Locale;
import java.util.Set;

/** Where routes come from. At equal distance and metric, the earlier source wins. */
public enum Source {
  /** The ports' addresses. */
  CONNECTED(0),
  /** The admin socket. */
  ADMIN(RouteAttributes.STATIC_DISTANCE),
  /** The config and its route files. */
  CONFIG(RouteAttributes.STATIC_DISTANCE),
  /** FRR. */
  FPM(FpmConfig.DEFAULT_DISTANCE),
  /** Linux's routing tables. */
  KERNEL(KernelConfig.DEFAULT_DISTANCE);

  /** The sources of static routes. */
  public static final Set<Source> STATIC = Set.of(ADMIN, CONFIG);

  final int defaultDistance;

  Source(int defaultDistance) {
    this.defaultDistance = defaultDistance;
  }

  /** {@return whether this is one of {@link #STATIC}} */
  public boolean isStatic() {
    return STATIC.contains(this);
  }

  /** {@return the name of one of this source's next-hop groups} */
  public GroupId group(int sender, int id) {
    return new GroupId(toString(), sender, id);
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
