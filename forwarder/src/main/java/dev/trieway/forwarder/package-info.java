/** Ports, the packet loop, and the next-hop tables that it reads. */
@NullMarked
package dev.trieway.forwarder;

import org.jspecify.annotations.NullMarked;
