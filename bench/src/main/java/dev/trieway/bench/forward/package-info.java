/** Forwarding rate, loss and latency, against testpmd, a C relay and Linux. */
@NullMarked
package dev.trieway.bench.forward;

import org.jspecify.annotations.NullMarked;
