/** The {@code xdp} port: a Linux interface through AF_XDP rings and a small XDP program. */
@NullMarked
package dev.trieway.forwarder.port.xdp;

import org.jspecify.annotations.NullMarked;
