/** The {@code vxlan} port: Ethernet in UDP. */
@NullMarked
package dev.trieway.forwarder.port.vxlan;

import org.jspecify.annotations.NullMarked;
