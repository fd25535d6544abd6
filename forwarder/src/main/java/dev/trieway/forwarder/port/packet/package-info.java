/** The {@code packet} port: a Linux interface through AF_PACKET rings. */
@NullMarked
package dev.trieway.forwarder.port.packet;

import org.jspecify.annotations.NullMarked;
