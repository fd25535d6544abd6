/** The TAP twin, through which Linux is the host on a port that has no interface. */
@NullMarked
package dev.trieway.forwarder.port.tap;

import org.jspecify.annotations.NullMarked;
