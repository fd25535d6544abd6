package dev.trieway.control.routing;

/** How many routes a source has, and how many of them are marked and have not been sent again. */
public record SourceCounts(long routes, long stale) {}
