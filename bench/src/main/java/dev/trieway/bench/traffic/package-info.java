/** The packet generator and the sink that verifies what comes back. */
@NullMarked
package dev.trieway.bench.traffic;

import org.jspecify.annotations.NullMarked;
