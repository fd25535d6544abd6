/** A real router process to measure: its addresses, its config, and a feed of routes. */
@NullMarked
package dev.trieway.bench.router;

import org.jspecify.annotations.NullMarked;
