package dev.trieway.fib.trie;

import dev.trieway.fib.rib.Span;

/** Writes the keys of one family for people. */
public interface Names {
  String firstAddress(Span span);

  String lastAddress(Span span);

  default String prefix(Span span) {
    return firstAddress(span) + "/" + span.length();
  }
}
