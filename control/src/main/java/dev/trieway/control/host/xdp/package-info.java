/** Attaches XDP programs to interfaces, and decides what they may forward there. */
@NullMarked
package dev.trieway.control.host.xdp;

import org.jspecify.annotations.NullMarked;
