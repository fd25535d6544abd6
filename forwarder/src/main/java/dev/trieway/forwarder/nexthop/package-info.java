/** What a FIB value means: actions, paths and neighbours, as the packet loop reads them. */
@NullMarked
package dev.trieway.forwarder.nexthop;

import org.jspecify.annotations.NullMarked;
