/** The cases of {@code bench forward} that measure the Java loop and failover. */
@NullMarked
package dev.trieway.bench.forward;

import org.jspecify.annotations.NullMarked;
