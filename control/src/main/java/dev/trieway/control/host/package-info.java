/** Follows Linux's links, addresses and neighbours for the ports that have an interface. */
@NullMarked
package dev.trieway.control.host;

import org.jspecify.annotations.NullMarked;
