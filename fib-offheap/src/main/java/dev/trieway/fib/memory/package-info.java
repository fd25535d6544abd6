/** The trie's memory: where it comes from, how it is read, and when it may be used again. */
@NullMarked
package dev.trieway.fib.memory;

import org.jspecify.annotations.NullMarked;
