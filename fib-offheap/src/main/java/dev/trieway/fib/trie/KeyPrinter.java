package dev.trieway.fib.trie;

import dev.trieway.fib.rib.RawPrefix;

/** Writes the keys of one family for people. */
public interface KeyPrinter {
  String firstAddress(RawPrefix span);

  String lastAddress(RawPrefix span);

  default String prefix(RawPrefix span) {
    return firstAddress(span) + "/" + span.length();
  }
}
