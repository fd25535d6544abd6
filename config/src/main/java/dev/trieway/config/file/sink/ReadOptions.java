package dev.trieway.config.file.sink;

import org.jspecify.annotations.Nullable;

/**
 * How a route file is read.
 *
 * @param peer the one MRT peer to take, by address or AS number, or null for all
 * @param offline whether the routes are only looked at, as by {@code lookup}: gateways keep their
 *     spelling, and a route that a router could not honour is skipped with a warning
 * @param progress whether a long read draws a bar, which it does only on a terminal
 * @param ontoTable whether MRT updates apply to an existing table. If so, a withdrawal counts even
 *     for a prefix that the file never announced.
 */
public record ReadOptions(
    @Nullable String peer, boolean offline, boolean progress, boolean ontoTable) {
  public static final ReadOptions DEFAULTS = new ReadOptions(null, false, false, false);

  public ReadOptions withPeer(@Nullable String peer) {
    return new ReadOptions(peer, offline, progress, ontoTable);
  }

  public ReadOptions withOffline() {
    return new ReadOptions(peer, true, progress, ontoTable);
  }

  public ReadOptions withProgress() {
    return new ReadOptions(peer, offline, true, ontoTable);
  }

  public ReadOptions withOntoTable() {
    return new ReadOptions(peer, offline, progress, true);
  }
}
