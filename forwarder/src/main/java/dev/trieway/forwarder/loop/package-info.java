/** The Java packet loop, with one file for each step. Start at {@code PacketLoop}. */
@NullMarked
package dev.trieway.forwarder.loop;

import org.jspecify.annotations.NullMarked;
