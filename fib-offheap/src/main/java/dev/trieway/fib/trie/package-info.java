/** The trie's layout, and how it is planned, built and kept in step with the RIB. */
@NullMarked
package dev.trieway.fib.trie;

import org.jspecify.annotations.NullMarked;
