package dev.trieway.control.source;

import dev.trieway.fib.Prefix;

/** A prefix of one routing table. */
record TablePrefix(int table, Prefix prefix) {}
