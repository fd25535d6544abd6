/** Tables that are also read from outside the library. For the router; not exported. */
@NullMarked
package dev.trieway.fib.shared;

import org.jspecify.annotations.NullMarked;
