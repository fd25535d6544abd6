/** The lookup table against DPDK and IPAddress. */
@NullMarked
package dev.trieway.bench.fib;

import org.jspecify.annotations.NullMarked;
