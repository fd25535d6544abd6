package dev.trieway.forwarder.table;

/** The present memory of a {@link NextHopTable}, for generating an XDP program that reads it. */
public record TableAreas(
    MemoryArea lists,
    MemoryArea blocks,
    MemoryArea adjacencies,
    MemoryArea ports,
    CounterRows.PerCpuCounters adjacencyRows,
    CounterRows.PerCpuCounters portRows) {}
