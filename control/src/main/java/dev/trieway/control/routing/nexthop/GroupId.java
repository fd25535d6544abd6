package dev.trieway.control.routing.nexthop;

/**
 * The name of a {@link Group}.
 *
 * @param sender the number of the FPM connection that defined it, since each has its own ids
 */
public record GroupId(String source, int sender, int id) {}
