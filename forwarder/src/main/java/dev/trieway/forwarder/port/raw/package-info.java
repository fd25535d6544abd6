/** A Netty channel for descriptors that carry raw frames, and the port queue built on it. */
@NullMarked
package dev.trieway.forwarder.port.raw;

import org.jspecify.annotations.NullMarked;
