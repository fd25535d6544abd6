/** The prefixes themselves, in a binary tree that only the writer reads. */
@NullMarked
package dev.trieway.fib.rib;

import org.jspecify.annotations.NullMarked;
