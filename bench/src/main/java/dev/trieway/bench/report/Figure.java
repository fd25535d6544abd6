package dev.trieway.bench.report;

import java.util.List;

/** Samples in one unit, drawn as one chart. */
public record Figure(String title, String unit, List<Samples> series) {}
