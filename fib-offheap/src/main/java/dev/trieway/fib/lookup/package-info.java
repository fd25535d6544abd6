/** The readers' ways down the trie: one key, a batch in Java, a batch in vector code. */
@NullMarked
package dev.trieway.fib.lookup;

import org.jspecify.annotations.NullMarked;
