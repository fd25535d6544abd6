package dev.trieway.control.source;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One route source, as {@code trieway stats} shows it.
 *
 * @param stale the routes that will be swept unless they are sent again
 * @param refused the routes and next-hop objects that were not installed
 * @param refusals the same, by reason
 * @param missingGroups the next-hop groups that routes have named, and that have not been sent
 * @param lagMs how long the oldest change that was read, and is not yet in the table, has waited
 */
public record SourceStats(
    String name,
    boolean connected,
    long routes,
    long stale,
    long refused,
    Map<String, Long> refusals,
    @Nullable String lastRefusal,
    int missingGroups,
    long lagMs) {}
