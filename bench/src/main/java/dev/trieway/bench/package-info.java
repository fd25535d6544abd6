/** Benchmarks, the line-rate harness and the peers. */
@NullMarked
package dev.trieway.bench;

import org.jspecify.annotations.NullMarked;
