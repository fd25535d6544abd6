/** A packet's way from one port to another, one step a file, starting at {@code PacketLoop}. */
@NullMarked
package dev.trieway.forwarder.loop;

import org.jspecify.annotations.NullMarked;
