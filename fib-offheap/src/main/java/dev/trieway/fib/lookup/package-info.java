/** Lookups in the trie: of one key, of a batch in Java, and of a batch in vector code. */
@NullMarked
package dev.trieway.fib.lookup;

import org.jspecify.annotations.NullMarked;
