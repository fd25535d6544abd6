/** Sends samples of packets, and the counters of ports, to an sFlow collector. */
@NullMarked
package dev.trieway.control.sflow;

import org.jspecify.annotations.NullMarked;
