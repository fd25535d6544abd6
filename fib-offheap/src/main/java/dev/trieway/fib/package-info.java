/** Longest-prefix match for IPv4 and IPv6, off the heap. */
@NullMarked
package dev.trieway.fib;

import org.jspecify.annotations.NullMarked;
