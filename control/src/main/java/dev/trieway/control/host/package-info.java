/** Linux as the host of the ports: its links, addresses and neighbours, and its silence. */
@NullMarked
package dev.trieway.control.host;

import org.jspecify.annotations.NullMarked;
