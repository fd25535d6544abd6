/** The control plane: failover, loading a table, and idling. */
@NullMarked
package dev.trieway.bench.control;

import org.jspecify.annotations.NullMarked;
