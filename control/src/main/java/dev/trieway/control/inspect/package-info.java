/** Traces and captures of the packets in a running router. */
@NullMarked
package dev.trieway.control.inspect;

import org.jspecify.annotations.NullMarked;
