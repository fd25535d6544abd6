/** The {@code udp} port: one bare IP packet in each datagram. */
@NullMarked
package dev.trieway.forwarder.port.udp;

import org.jspecify.annotations.NullMarked;
