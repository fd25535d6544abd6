/** Follows Linux's firewall, connection tracking, local routes and multipath choices. */
@NullMarked
package dev.trieway.control.host.netfilter;

import org.jspecify.annotations.NullMarked;
