package dev.trieway.control.routing.nexthop;

/** The name of a {@link Group}. Each source has its own ids. */
public record GroupId(String source, long id) {}
