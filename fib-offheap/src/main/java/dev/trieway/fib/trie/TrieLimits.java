package dev.trieway.fib.trie;

/** The options of a table that concern its trie. */
public record TrieLimits(long memoryCap, int inflateThreshold, int halveThreshold) {}
