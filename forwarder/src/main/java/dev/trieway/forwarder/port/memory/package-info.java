/** A port whose peer is Java code in the same process. */
@NullMarked
package dev.trieway.forwarder.port.memory;

import org.jspecify.annotations.NullMarked;
