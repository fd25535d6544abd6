package dev.trieway.control.routing;

import dev.trieway.config.FpmConfig;
import dev.trieway.config.KernelConfig;
import dev.trieway.control.routing.nexthop.GroupId;
import java.util.Locale;

/** Where routes come from. At equal distance and metric, the earlier source wins. */
public enum Source {
  /** The ports' addresses. */
  CONNECTED(0),
  /** The admin socket. */
  ADMIN(1),
  /** The config and its route files. */
  CONFIG(1),
  /** FRR. */
  FPM(FpmConfig.DEFAULT_DISTANCE),
  /** Linux's routing tables. */
  KERNEL(KernelConfig.DEFAULT_DISTANCE);

  final int defaultDistance;

  Source(int defaultDistance) {
    this.defaultDistance = defaultDistance;
  }

  /** {@return whether the operator wrote this source's routes} */
  public boolean isStatic() {
    return this == ADMIN || this == CONFIG;
  }

  /** {@return the name of one of this source's next-hop groups} */
  public GroupId group(long id) {
    return new GroupId(toString(), id);
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
