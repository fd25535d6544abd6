/** The {@code memif} port: Ethernet in shared memory, as DPDK and VPP speak it (version 2.0). */
@NullMarked
package dev.trieway.forwarder.port.memif;

import org.jspecify.annotations.NullMarked;
