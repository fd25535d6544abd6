/** Netlink's routing messages, as the kernel and FRR send them, and a socket to the kernel. */
@NullMarked
package dev.trieway.control.netlink;

import org.jspecify.annotations.NullMarked;
