package dev.trieway.config.file.mrt;

import dev.trieway.fib.Address;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * The attributes of one peer's path to a prefix that decide which path is best.
 *
 * @param id the ADD-PATH identifier, or 0
 * @param nextHop null where the dumping router is the origin
 */
record BgpPath(
    Peer peer, long id, @Nullable Address nextHop, long localPref, int asPathLength, int origin) {
  /** The steps of RFC 4271 section 9.1 that need no router's local state. */
  static final Comparator<BgpPath> BEST_FIRST =
      Comparator.comparing((BgpPath path) -> path.nextHop == null)
          .thenComparingLong(path -> -path.localPref)
          .thenComparingInt(BgpPath::asPathLength)
          .thenComparingInt(BgpPath::origin)
          .thenComparing(path -> path.peer.address())
          .thenComparingLong(BgpPath::id);

  boolean isFrom(Peer other, long otherId) {
    return id == otherId && peer.address().equals(other.address());
  }
}
